import type { Bundle } from '../../bundle/bundle'
import { Fault } from '../../bundle/fault'
import { frameLength } from '../../bundle/payload'
import { FORMATS } from '../../formats'
import type { Channel, SendFailure } from '../../links/channel'
import type { Agent } from '../agent'
import { batchOf } from '../contents'
import type { Held } from '../held'
import type { Neighbour, Outlet } from './neighbour'
import { joinable, mismatch } from './suitability'

const SENDS_PER_TURN = 2000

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

  /** For a read that failed but may work later. */
  unreadable(held: Held, fault: Fault): void {
    const neighbour = held.outlet?.neighbour
    if (!neighbour) return
    this.agent.forwarding.park(held, { kind: 'refused', message: fault.message })
    this.agent.forwarding.backOff(neighbour, true)
  }

  private feed(neighbour: Neighbour, channel: Channel): void {
    for (let sends = 0; !neighbour.reading.has(channel); sends++) {
      const outlet = neighbour.nextFor(channel)
      const held = outlet?.queue.first()
      if (!outlet || !held || !channel.hasRoom()) return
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
      if (bundle instanceof Fault) this.unreadable(held, bundle)
      else if (held.outlet?.channel) contents.keep(held, bundle)
    })
  }

  private send(held: Held, stored: Bundle, channel: Channel): void {
    const { forwarding, routing, pieces, superseding, contents, settings, clock } = this.agent
    const link = routing.linkNamed(channel.link)
    const unfit = mismatch(held, link)
    if (unfit) return forwarding.park(held, { kind: 'unsuitable', message: unfit })
    const format = FORMATS[stored.format]
    const custody = held.notes?.custody
    const nowMs = clock.nowMs()
    const next = format.forHop(stored, {
      previousNode: held.flow.from === '' ? undefined : settings.nodeId,
      dwellMs: Math.max(0, nowMs - held.receivedAtMs),
      custody: custody && { node: settings.nodeId, tag: custody.tag },
      processed: this.agent.processes,
    })
    const { blockType } = settings.superseding
    const bundle = next.primary.fragment ? joinable(next, link, blockType) : next
    const frame = format.encode(bundle)
    const plan = pieces.plan(held, bundle, frameLength(frame), channel, link)
    if (typeof plan === 'string')
      return forwarding.park(held, { kind: 'unsuitable', message: plan })
    if (held.notes?.superseding) superseding.leave(held)
    if (plan !== undefined) {
      contents.share(held)
      return pieces.sendNext(held, joinable(bundle, link, blockType), channel, plan)
    }
    forwarding.leaveLine(held)
    const leftAtMs = frame.payload instanceof Uint8Array ? nowMs : undefined
    const done = (failure?: SendFailure): void => {
      if (failure && failure.code !== 'completed') forwarding.notSent(held, channel, failure)
      else forwarding.sent(held, channel, leftAtMs)
    }
    channel.send(frame, done, contents.drop(held))
  }
}
