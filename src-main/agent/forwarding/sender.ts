import type { Bundle } from '../../bundle/bundle'
import { Fault } from '../../bundle/fault'
import { frameLength } from '../../bundle/payload'
import { NOTABLE_BYTES } from '../../bundle/size'
import { FORMATS } from '../../formats'
import type { Channel, SendFailure } from '../../links/channel'
import type { Agent } from '../agent'
import { batchOf } from '../contents'
import type { Held } from '../held'
import { carriageOf } from './carriage'
import type { Neighbour, Outlet } from './neighbour'
import { roundOf, urgencyOf } from './progress'
import { joinable, mismatch } from './suitability'

const SENDS_PER_TURN = 2000
/** An age that takes as many bytes as any will. */
const LONGEST_DWELL_MS = 2 ** 48
const CAME_BACK: SendFailure = { code: 'interrupted', message: 'It came back meanwhile.' }

/** Feeds open channels from their queues. */
export class Sender {
  constructor(private readonly agent: Agent) {}

  pump(neighbour: Neighbour): void {
    const { tasks, contacts, clock } = this.agent
    if (neighbour.pumping || tasks.stopped || !contacts.maySend(neighbour.node)) return
    if (neighbour.restUntilMs > 0) {
      const restMs = neighbour.restUntilMs - clock.steadyMs()
      if (restMs > 0) return neighbour.wake.setIn(restMs)
      neighbour.restUntilMs = 0
    }
    neighbour.pumping = true
    try {
      for (const channel of neighbour.channels) this.feed(neighbour, channel)
    } finally {
      neighbour.pumping = false
    }
  }

  /** Keeps a channel idle until the disk has answered, so that nothing overtakes. */
  whileReading(neighbour: Neighbour, channel: Channel, work: Promise<void>): void {
    neighbour.reading.add(channel)
    const resume = (): void => {
      neighbour.reading.delete(channel)
      this.pump(neighbour)
    }
    this.agent.tasks.background(work.finally(resume))
  }

  private feed(neighbour: Neighbour, channel: Channel): void {
    for (let sends = 0; !neighbour.reading.has(channel); sends++) {
      const outlet = neighbour.nextFor(channel)
      const held = outlet?.queue.first()
      if (!held && this.agent.setbacks.stopYielding(neighbour, channel)) continue
      if (!outlet || !held || !channel.hasRoom(urgencyOf(held))) return
      if (sends === SENDS_PER_TURN) return neighbour.wake.setIn(0)
      if (held.expiresAtMs < this.agent.expiry.nowMs()) this.agent.expiry.expire(held)
      else if (held.bundle) this.send(held, held.bundle, channel)
      else this.whileReading(neighbour, channel, this.readAhead(outlet))
    }
  }

  private async readAhead(outlet: Outlet): Promise<void> {
    const { contents } = this.agent
    const batch = batchOf(outlet.queue).filter((held) => !held.bundle)
    const bundles = await contents.read(batch)
    batch.forEach((held, index) => {
      const bundle = bundles[index]
      if (!bundle || held.state !== 'queued') return
      if (bundle instanceof Fault) this.agent.setbacks.unreadable(held, bundle)
      else if (held.outlet?.channel) contents.keep(held, bundle)
    })
  }

  private send(held: Held, stored: Bundle, channel: Channel): void {
    const { forwarding, routing, setbacks, superseding, contents, settings, clock } = this.agent
    const link = routing.linkNamed(channel.link)
    const unfit = mismatch(held, link)
    if (unfit) return setbacks.park(held, { kind: 'unsuitable', message: unfit })
    const nowMs = clock.nowMs()
    const next = this.forHop(held, stored, Math.max(0, nowMs - held.receivedAtMs))
    const { blockType } = settings.superseding
    const bundle = next.primary.fragment ? joinable(next, link, blockType) : next
    const frame = FORMATS[stored.format].encode(bundle)
    const sizeBytes = frameLength(frame)
    const carriage = carriageOf(this.agent, held, { bundle, sizeBytes }, channel, link)
    if ('message' in carriage) return setbacks.park(held, carriage)
    if (held.notes?.superseding) superseding.leave(held)
    if (carriage.kind === 'fragments') {
      contents.share(held)
      const cuttable = (it: Bundle): Bundle => joinable(it, link, blockType)
      const oldest = cuttable(this.forHop(held, stored, LONGEST_DWELL_MS))
      return this.agent.fragmentation.sendNext(held, cuttable(bundle), oldest, channel, carriage)
    }
    forwarding.leaveLine(held)
    const notable = held.sizeBytes > NOTABLE_BYTES
    const attempt = notable
      ? this.agent.progress.attemptAt(held, channel, carriage.chunks)
      : undefined
    const done = (failure?: SendFailure): void => {
      if (failure && failure.code !== 'completed') return forwarding.notSent(held, channel, failure)
      if (failure && attempt && attempt.round !== roundOf(held) && held.state !== 'gone') {
        return forwarding.notSent(held, channel, CAME_BACK)
      }
      const atOnce = frame.payload instanceof Uint8Array && !held.notes?.progress
      forwarding.sent(held, channel, atOnce ? nowMs : undefined)
    }
    channel.send(frame, done, contents.drop(held), attempt)
  }

  private forHop(held: Held, stored: Bundle, dwellMs: number): Bundle {
    const { nodeId } = this.agent.settings
    const custody = held.notes?.custody
    return FORMATS[stored.format].forHop(stored, {
      previousNode: held.header.from === '' ? undefined : nodeId,
      dwellMs,
      custody: custody && { node: nodeId, tag: custody.tag },
      processed: this.agent.processes,
    })
  }
}
