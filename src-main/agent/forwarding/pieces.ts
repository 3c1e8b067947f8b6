import type { Bundle, FormatName } from '../../bundle/bundle'
import type { Eid } from '../../bundle/eid'
import { FaultError } from '../../bundle/fault'
import { frameLength, NO_BYTES } from '../../bundle/payload'
import { PEERS } from '../../bundle/peers'
import { FORMATS } from '../../formats'
import type { Channel, SendFailure } from '../../links/channel'
import type { LinkSettings } from '../../settings/schema'
import type { Flow } from '../../store/record'
import type { Agent } from '../agent'
import { firstGap, NO_RANGES, withoutRange, withRange, type Ranges } from '../../bundle/ranges'
import type { Held } from '../held'
import { cutsToFit, dropsFragments, largestBundleBytes } from './suitability'

const SMALLEST_PIECE_BYTES = 8 * 1024
const FIRST_PIECE_BYTES = 256 * 1024
const LARGEST_PIECE_BYTES = 1024 * 1024
const PIECE_MS = 250
/** A bundle is cut only when it is this many pieces long. */
const PIECES_WORTH_CUTTING = 4
/** Room for the payload's length to need more bytes than it does when the payload is empty. */
const LENGTH_SLACK_BYTES = 4
const TAKERS_KEY = 'takes-pieces'
const TAKERS_REMEMBERED = 1000

interface Pace {
  pieceBytes: number
  lastAckMs: number
}

/** How a bundle is to be cut for one channel. */
export interface Cut {
  readonly maxBundleBytes: number
  readonly maxPayloadBytes: number
}

/** In `bpv6` the blocks that follow the payload go in the last fragment, which this one may be. */
function overheadBytes(bundle: Bundle, start: number): number {
  const format = FORMATS[bundle.format]
  const at = (offset: number): number =>
    frameLength(format.encode(format.fragment(bundle, offset, NO_BYTES)))
  if (bundle.blocks.at(-1)?.role === 'payload') return at(start)
  const { length } = bundle.payload
  return at(start) + at(length) - at(length - 1)
}

/**
 * RFC 5050 §5.8 and RFC 9171 §5.8. The bundle stays whole in the store and keeps its place in the
 * queue; each fragment is cut as its turn comes, and a note says which bytes have gone. So a broken
 * transfer goes on from where it stopped, and an urgent bundle can pass between two pieces.
 */
export class Pieces {
  /** The bytes that have gone or are on their way, for bundles with some on their way. */
  private readonly underWay = new WeakMap<Held, { claimed: Ranges; pieces: number }>()
  private readonly paces = new Map<Eid, Pace>()
  /** Neighbours that have said that they take pieces, for planning while they are away. */
  private readonly takers: Set<unknown>

  constructor(private readonly agent: Agent) {
    const saved = agent.store.getValue(TAKERS_KEY)
    this.takers = new Set(Array.isArray(saved) ? saved : [])
  }

  takenBy(node: Eid): void {
    if (this.takers.has(node) || this.takers.size >= TAKERS_REMEMBERED) return
    this.agent.store.putValue(TAKERS_KEY, [...this.takers.add(node)])
    // Pieces that were being gathered for it can go as they are.
    if (this.agent.reassembly.busy) this.agent.dispatch.allAgain()
  }

  /**
   * Whether a fragment may be a piece that another Waystation cut only to be able to resume, and
   * its next hop is one that this node would not send pieces to.
   */
  wouldBeUnasked(flow: Flow, totalLength: number, node: Eid, link: LinkSettings): boolean {
    const mayBePiece = totalLength > PIECES_WORTH_CUTTING * SMALLEST_PIECE_BYTES
    if (
      !mayBePiece ||
      !this.mayResume(flow.from, this.agent.routing.linkTo(flow.from), flow.format)
    )
      return false
    return !cutsToFit(link) && !this.mayResume(node, link, flow.format)
  }

  isUnderWay(held: Held): boolean {
    return this.underWay.has(held) || held.notes?.forwarded !== undefined
  }

  /** Some agents acknowledge fragments and drop them, so an unknown one gets none unasked. */
  mayResume(
    node: Eid,
    link: LinkSettings | undefined,
    format: FormatName,
    channel?: Channel,
  ): boolean {
    if (dropsFragments(link, format)) return false
    if (link?.resume !== undefined) return link.resume
    const announced = channel ? channel.takesPieces : this.takers.has(node)
    return announced || link?.peer === 'waystation' || link?.protocol === 'folder'
  }

  /** Undefined to send it whole, a cut, or the reason why it cannot go. */
  plan(
    held: Held,
    bundle: Bundle,
    sizeBytes: number,
    channel: Channel,
    link: LinkSettings | undefined,
  ): Cut | string | undefined {
    const maxBundleBytes = Math.min(channel.maxBundleBytes, largestBundleBytes(link))
    const contact = this.agent.contacts.current(channel.node)
    const progressed = this.underWay.has(held) || (held.notes?.forwarded?.length ?? 0) > 0
    const fits = sizeBytes <= maxBundleBytes
    if (fits && !progressed && !contact && sizeBytes <= SMALLEST_PIECE_BYTES) return undefined

    const rate = Math.min(contact?.bytesPerSecond ?? Infinity, link?.bytesPerSecond ?? Infinity)
    const leftBytes = contact
      ? (rate * (contact.endMs - this.agent.clock.nowMs())) / 1000
      : Infinity
    const resumes = this.mayResume(channel.node, link, bundle.format, channel)
    const pieceBytes = Math.max(
      SMALLEST_PIECE_BYTES,
      Math.floor(Math.min(this.paceOf(channel.node).pieceBytes, (rate * PIECE_MS) / 1000)),
    )
    const long = bundle.payload.length > PIECES_WORTH_CUTTING * pieceBytes || sizeBytes > leftBytes
    if (fits && !progressed && !(resumes && long) && !(sizeBytes > leftBytes)) return undefined

    const why = this.whyNotCut(held, bundle, link, resumes)
    if (!why) {
      // RFC 9171 §5.8: no fragment has the whole payload.
      const cuts = resumes && bundle.payload.length > pieceBytes
      if (fits && !progressed && !cuts) return 'it does not fit in what is left of this contact'
      return { maxBundleBytes, maxPayloadBytes: resumes ? pieceBytes : LARGEST_PIECE_BYTES }
    }
    if (!fits)
      return `its ${sizeBytes} bytes are more than the ${maxBundleBytes} that the link takes, and ${why}`
    return sizeBytes > leftBytes
      ? `it does not fit in what is left of this contact, and ${why}`
      : undefined
  }

  sendNext(held: Held, bundle: Bundle, channel: Channel, cut: Cut): void {
    const { forwarding, sender, chronicle } = this.agent
    const format = FORMATS[bundle.format]
    const progress = this.underWay.get(held) ?? {
      claimed: held.notes?.forwarded ?? NO_RANGES,
      pieces: 0,
    }
    const gap = firstGap(progress.claimed, held.extent)
    const neighbour = held.outlet?.neighbour
    if (!gap || !neighbour) return forwarding.leaveLine(held)
    const [start] = gap
    const roomBytes = cut.maxBundleBytes - overheadBytes(bundle, start) - LENGTH_SLACK_BYTES
    if (roomBytes < 1) {
      const message = `its blocks alone fill the ${cut.maxBundleBytes} bytes that the link takes`
      return forwarding.park(held, { kind: 'unsuitable', message })
    }
    const end = Math.min(gap[1], start + roomBytes, start + cut.maxPayloadBytes)
    if (progress.claimed.length === 0) {
      chronicle.record(
        held,
        'fragmented',
        channel.node,
        `into pieces of about ${end - start} bytes`,
      )
    }
    this.underWay.set(held, progress)
    progress.claimed = withRange(progress.claimed, start, end)
    progress.pieces++
    if (!firstGap(progress.claimed, held.extent)) forwarding.leaveLine(held)

    const finish = (failure?: SendFailure): void =>
      this.finished(held, channel, start, end, failure)
    const send = (part: Uint8Array): void => {
      if (!neighbour.channels.includes(channel)) return finish({ code: 'interrupted', message: '' })
      const sentAtMs = this.agent.clock.steadyMs()
      channel.send(format.encode(format.fragment(bundle, start, part)), (failure) => {
        this.adjustPace(channel.node, part.length, sentAtMs, failure)
        finish(failure)
      })
    }
    const { payload } = bundle
    if (payload instanceof Uint8Array) return send(payload.subarray(start, end))
    const unread = (error: unknown): void => {
      finish({ code: 'interrupted', message: '' })
      if (!(error instanceof FaultError)) throw error
      sender.unreadable(held, error.fault)
    }
    sender.whileReading(neighbour, channel, payload.read(start, end - start).then(send, unread))
  }

  private finished(
    held: Held,
    channel: Channel,
    start: number,
    end: number,
    failure?: SendFailure,
  ): void {
    const { forwarding, retention } = this.agent
    const progress = this.underWay.get(held)
    if (!progress) return
    if (--progress.pieces === 0) this.underWay.delete(held)
    if (failure && failure.code !== 'completed') {
      progress.claimed = withoutRange(progress.claimed, start, end)
      return forwarding.notSent(held, channel, failure)
    }
    if (held.state === 'gone') {
      if (progress.pieces === 0 && !firstGap(progress.claimed, held.extent))
        forwarding.sent(held, channel)
      return
    }
    const forwarded = withRange(held.notes?.forwarded ?? NO_RANGES, start, end)
    if (firstGap(forwarded, held.extent)) retention.annotate(held, { forwarded })
    else if (held.outlet) forwarding.sent(held, channel)
  }

  private whyNotCut(
    held: Held,
    bundle: Bundle,
    link: LinkSettings | undefined,
    resumes: boolean,
  ): string | undefined {
    const custodian = held.notes?.custody && this.agent.settings.nodeId
    if (bundle.payload.length < 2 || !FORMATS[bundle.format].mayFragment(bundle, custodian)) {
      return bundle.custodyTag
        ? `a ${bundle.format} bundle under custody is never fragmented`
        : 'it must not be fragmented'
    }
    if (link?.peer && dropsFragments(link, bundle.format)) {
      return `${PEERS[link.peer].label} drops ${bundle.format} fragments`
    }
    return resumes || cutsToFit(link)
      ? undefined
      : 'the neighbour is not known to take fragments (set maxBundleBytes on the link if it does)'
  }

  private paceOf(node: Eid): Pace {
    return this.paces.get(node) ?? { pieceBytes: FIRST_PIECE_BYTES, lastAckMs: 0 }
  }

  /** Aims at pieces that take a quarter of a second, which bounds what a break wastes. */
  private adjustPace(node: Eid, bytes: number, sentAtMs: number, failure?: SendFailure): void {
    const pace = this.paceOf(node)
    const nowMs = this.agent.clock.steadyMs()
    const tookMs = Math.max(1, nowMs - Math.max(sentAtMs, pace.lastAckMs))
    const wantedBytes = failure ? pace.pieceBytes / 2 : (bytes * PIECE_MS) / tookMs
    const steadied = Math.min(Math.max(wantedBytes, pace.pieceBytes / 2), pace.pieceBytes * 1.25)
    const pieceBytes = Math.min(Math.max(SMALLEST_PIECE_BYTES, steadied), LARGEST_PIECE_BYTES)
    this.paces.set(node, { pieceBytes, lastAckMs: nowMs })
  }
}
