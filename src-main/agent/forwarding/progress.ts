import type { Eid } from '../../bundle/eid'
import { coveredBytes, NO_RANGES } from '../../bundle/ranges'
import { RateMeter } from '../../bundle/rate-meter'
import { NOTABLE_BYTES } from '../../bundle/size'
import type { Attempt, Channel } from '../../links/channel'
import type { Bookmark, Notes, ProgressNote } from '../../store/metadata'
import type { Agent } from '../agent'
import { isRecord, type Held } from '../held'

const SAVE_MS = 1000
/** A fragment's attempt is named after its bundle, with its range, since a new limit cuts anew. */
const FRAGMENT_SUFFIX = /#\d+-\d+$/

/** A bundle that is crossing now. */
export class Crossing {
  readonly meter = new RateMeter()
  doneBytes: number
  /** The part of `doneBytes` that would outlast a break. */
  keptBytes: number

  constructor(
    readonly startBytes: number,
    public bookmark: Bookmark | undefined,
    public savedAtMs: number,
  ) {
    this.doneBytes = this.keptBytes = startBytes
  }

  get gained(): boolean {
    return this.keptBytes > this.startBytes
  }
}

/** Signals and reports are small, and another node waits for them. */
export function urgencyOf(held: Held): number {
  return held.header.priority + (isRecord(held) ? 0.5 : 0)
}

/**
 * A neighbour remembers the rounds that it has completed, and takes none twice. So a new one begins
 * whenever it may have passed the bundle on to no purpose: custody was not taken, or it came back.
 */
export function roundOf({ serial, notes }: Held): string {
  return `${serial}.${(notes?.custody?.attempts ?? 0) + (notes?.duplicates ?? 0)}`
}

/** How far each bundle has got with its next hop. None of it counts with any other. */
export class Progress {
  readonly crossings = new Map<Held, Crossing>()

  constructor(private readonly agent: Agent) {}

  doneBytes(held: Held): number {
    const { forwarded, progress } = held.notes ?? {}
    const keptBytes = Math.max(progress?.doneBytes ?? 0, coveredBytes(forwarded ?? NO_RANGES))
    return Math.min(held.payloadLength, this.crossings.get(held)?.doneBytes ?? keptBytes)
  }

  /** Some of it has left, and the rest would not start from nothing. */
  hasBegun(held: Held): boolean {
    const { forwarded, progress } = held.notes ?? {}
    const kept = forwarded !== undefined || (progress?.doneBytes ?? 0) > 0
    return kept || this.agent.fragmentation.isUnderWay(held)
  }

  /** For the whole bundle, or for its fragment over a range. */
  attemptAt(held: Held, channel: Channel, chunks: boolean, range?: [number, number]): Attempt {
    const { custody, progress } = held.notes ?? {}
    const whole = range === undefined
    if (!this.crossings.has(held)) {
      const nowMs = this.agent.clock.steadyMs()
      this.crossings.set(held, new Crossing(this.doneBytes(held), progress?.bookmark, nowMs))
    }
    return {
      name: whole ? held.id : `${held.id}#${range.join('-')}`,
      round: roundOf(held),
      urgency: urgencyOf(held),
      chunks,
      bookmark: whole ? progress?.bookmark : undefined,
      doubtful: (custody?.attempts ?? 0) > 0 || (progress?.refused ?? false),
      progressed: (doneBytes, bookmark) => {
        const crossing = this.crossings.get(held)
        if (!crossing || held.outlet?.neighbour.node !== channel.node) return
        if (whole && bookmark) crossing.bookmark = bookmark
        if (whole || bookmark) this.advance(held, (range?.[0] ?? 0) + doneBytes, !!bookmark)
        // What is on a medium leaves with it, so a crash must not make it go twice.
        const due = this.agent.clock.steadyMs() - crossing.savedAtMs >= SAVE_MS
        if (bookmark && (due || channel.protocol === 'folder')) this.save(held)
      },
    }
  }

  advance(held: Held, doneBytes: number, kept: boolean): void {
    const crossing = this.crossings.get(held)
    if (!crossing) return
    crossing.meter.count(Math.max(0, doneBytes - crossing.doneBytes), this.agent.clock.steadyMs())
    crossing.doneBytes = doneBytes
    if (kept) crossing.keptBytes = doneBytes
    this.agent.holdings.revision++
  }

  save(held: Held, change: Partial<ProgressNote> = {}, more: Notes = {}): void {
    const { retention, setbacks, clock } = this.agent
    const to = held.outlet?.neighbour.node
    if (to === undefined) return
    const crossing = this.crossings.get(held)
    if (crossing) crossing.savedAtMs = clock.steadyMs()
    if (crossing?.gained) setbacks.stuck.delete(held)
    const before = crossing?.gained ? undefined : held.notes?.progress
    const now = crossing && { doneBytes: crossing.keptBytes, bookmark: crossing.bookmark }
    retention.annotate(held, { ...more, progress: { ...before, ...now, to, ...change } })
  }

  /** A new next hop starts from nothing, since the last may be gathering what it was given. */
  follow(held: Held, to: Eid): void {
    const { notes } = held
    this.agent.fragmentation.follow(held, to)
    if (!notes || notes.progress?.to === to || (!notes.progress && !notes.forwarded?.length)) return
    const custody = notes.custody && { ...notes.custody, released: undefined }
    const afresh = notes.progress && { forwarded: undefined, custody }
    this.agent.retention.annotate(held, { ...afresh, progress: { to } })
  }

  /** Stops its chunks. With `forGood`, the neighbour drops those that it has. */
  recall(held: Held, channels: readonly Channel[], forGood: boolean): void {
    if (held.sizeBytes <= NOTABLE_BYTES) return
    for (const channel of channels) channel.recall?.(held.id, forGood)
  }

  holdsFor(node: Eid, name: string): boolean {
    const held = this.agent.holdings.find(name.replace(FRAGMENT_SUFFIX, ''))
    return held?.outlet?.neighbour.node === node && held.state !== 'awaiting-signal'
  }
}
