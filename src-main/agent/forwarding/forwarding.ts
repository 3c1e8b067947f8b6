import { Reason } from '../../bundle/admin-record'
import { BundleFlag } from '../../bundle/bundle'
import type { Eid } from '../../bundle/eid'
import type { Channel, SendFailure } from '../../links/channel'
import type { Agent } from '../agent'
import { firstGap, NO_RANGES } from '../../bundle/ranges'
import { BATCH_BUNDLES } from '../contents'
import { byQueueOrder, has, type Held } from '../held'
import { Neighbour, type Obstacle, type Service } from './neighbour'
import { mismatch } from './suitability'

const FIRST_BACK_OFF_MS = 500
const LONGEST_BACK_OFF_MS = 16_000
const FORWARDED = ['forwarded'] as const

function serviceOf({ flow }: Held): Service {
  if (has(flow, BundleFlag.reliable)) return 'reliable'
  return has(flow, BundleFlag.bestEffort) ? 'best-effort' : 'any'
}

/** RFC 5050 §5.4 and RFC 9171 §5.4: the queues, and what follows each attempt to send. */
export class Forwarding {
  readonly neighbours = new Map<Eid, Neighbour>()
  /** So that history shows a refusal once, not at every attempt. */
  private readonly refusedBefore = new WeakSet<Held>()

  constructor(private readonly agent: Agent) {}

  waitingFor(node: Eid): number {
    return this.neighbours.get(node)?.outlets.reduce((sum, it) => sum + it.bundles, 0) ?? 0
  }

  add(held: Held): void {
    const { routing, custodyTimers } = this.agent
    const hop = routing.assign(held)
    const outlet = this.neighbour(hop.node).outlet(hop.linkName, serviceOf(held))
    held.outlet = outlet
    outlet.bundles++
    outlet.bytes += held.sizeBytes
    if (held.notes?.custody && !firstGap(held.notes.forwarded ?? NO_RANGES, held.extent)) {
      routing.unassign(held, false)
      return custodyTimers.start(held)
    }
    // With several links to the neighbour, it depends on which is up; that is checked when sending.
    const unfit = hop.link?.peer && hop.linkName ? mismatch(held, hop.link) : undefined
    if (unfit) this.park(held, { kind: 'unsuitable', message: unfit })
    else this.enqueue(held)
  }

  remove(held: Held): void {
    const { outlet } = held
    if (!outlet) return
    const { neighbour } = outlet
    this.leaveLine(held)
    this.agent.routing.unassign(held, false)
    held.outlet = undefined
    outlet.bundles--
    outlet.bytes -= held.sizeBytes
    this.dropIfIdle(neighbour)
  }

  /** Takes a bundle out of its queue, parking place or timer, leaving it assigned. */
  leaveLine(held: Held): void {
    if (held.state === 'queued') held.outlet?.queue.delete(held)
    else if (held.state === 'parked') held.outlet?.neighbour.parked.delete(held)
    else if (held.state === 'awaiting-signal') this.agent.custodyTimers.cancel(held)
    held.state = 'sending'
  }

  enqueue(held: Held): void {
    const { outlet } = held
    if (!outlet || held.state === 'queued') return
    this.leaveLine(held)
    held.state = 'queued'
    outlet.queue.add(held)
    if (held.notes?.superseding) this.agent.superseding.join(held)
    if (outlet.channel) this.agent.sender.pump(outlet.neighbour)
  }

  park(held: Held, obstacle: Obstacle): void {
    const neighbour = held.outlet?.neighbour
    if (!neighbour) return
    this.leaveLine(held)
    held.state = 'parked'
    neighbour.parked.set(held, obstacle)
    this.agent.contents.drop(held)
    this.agent.holdings.revision++
    if (held.notes?.superseding) this.agent.superseding.join(held)
  }

  /**
   * RFC 5050 §5.4 step 6: every byte has gone to the neighbour. History gives the time when it
   * left, since that of the acknowledgement would come after the neighbour's own "received".
   */
  sent(held: Held, channel: Channel, leftAtMs?: number): void {
    const { chronicle, reports, retention, routing, custodyTimers, contents } = this.agent
    chronicle.record(held, 'forwarded', channel.node, '', leftAtMs)
    if (held.state === 'gone') return
    if (held.outlet) held.outlet.neighbour.backOffMs = 0
    routing.unassign(held, true)
    const custody = held.notes?.custody
    const oneWay = custody && routing.linkNamed(channel.link)?.oneWay
    reports.send(held, FORWARDED, oneWay ? Reason.unidirectionalLink : Reason.none)
    if (!custody) return retention.discard(held)
    const attempts = custody.attempts + 1
    retention.annotate(held, { custody: { ...custody, attempts }, forwarded: [0, held.extent] })
    contents.drop(held)
    this.leaveLine(held)
    custodyTimers.start(held, channel)
    this.agent.dispatch.afterAttempt(held)
  }

  /** The bundle stays until it expires, whatever the neighbour says of it. */
  notSent(held: Held, channel: Channel, failure: SendFailure): void {
    const neighbour = held.outlet?.neighbour
    if (!neighbour) return
    if (failure.code === 'interrupted') {
      // The channel is closing: it must not be handed the same bundle again at once.
      neighbour.restUntilMs = Math.max(neighbour.restUntilMs, this.agent.clock.steadyMs() + 1)
      this.enqueue(held)
      return this.agent.dispatch.afterAttempt(held)
    }
    const message = `${channel.node} refused it: ${failure.message}`
    if (!this.refusedBefore.has(held))
      this.agent.chronicle.record(held, 'warning', channel.node, message)
    this.refusedBefore.add(held)
    this.park(held, { kind: 'refused', message })
    this.backOff(neighbour, failure.code === 'no-resources')
    this.agent.dispatch.afterAttempt(held)
  }

  backOff(neighbour: Neighbour, rest: boolean): void {
    const delayMs = Math.max(FIRST_BACK_OFF_MS, neighbour.backOffMs)
    neighbour.retry.setIn(delayMs)
    if (rest) neighbour.restUntilMs = this.agent.clock.steadyMs() + delayMs / 2
  }

  opened(channel: Channel): void {
    const neighbour = this.neighbour(channel.node)
    neighbour.channels = [...neighbour.channels, channel]
    if (channel.takesPieces) this.agent.pieces.takenBy(channel.node)
    this.channelsChanged(neighbour, neighbour.channels.length === 1)
  }

  closed(channel: Channel): void {
    const neighbour = this.neighbours.get(channel.node)
    if (!neighbour) return
    neighbour.channels = neighbour.channels.filter((other) => other !== channel)
    for (const { queue } of neighbour.outlets) {
      for (const held of queue.slice(0, 50 * BATCH_BUNDLES)) this.agent.contents.drop(held)
    }
    this.channelsChanged(neighbour, neighbour.channels.length === 0)
    this.dropIfIdle(neighbour)
  }

  /** A channel or a contact has come or gone, so what did not suit may suit now. */
  conditionsChanged(node: Eid): void {
    const neighbour = this.neighbours.get(node)
    if (!neighbour) return
    this.agent.custodyTimers.linkChanged(neighbour)
    this.agent.holdings.revision++
    if (neighbour.channels.length === 0) return
    this.unpark(neighbour, 'unsuitable')
    this.agent.sender.pump(neighbour)
  }

  private channelsChanged(neighbour: Neighbour, firstOrLast: boolean): void {
    const { routing, dispatch, holdings } = this.agent
    const { node } = neighbour
    for (const outlet of neighbour.outlets) neighbour.connect(outlet)
    if (firstOrLast && !routing.linkTo(node)) {
      // A caller with no link is a route to itself, for as long as it stays.
      routing.forgetHops()
      const bundles = holdings.backlogs.get(node)?.byExpiry.toArray().sort(byQueueOrder) ?? []
      this.agent.tasks.background(this.agent.tasks.inTurns(bundles, (held) => dispatch.again(held)))
    }
    this.conditionsChanged(node)
  }

  private unpark(neighbour: Neighbour, kind: Obstacle['kind']): void {
    const due = [...neighbour.parked].filter(([, it]) => it.kind === kind).map(([held]) => held)
    const { tasks } = this.agent
    const requeue = (held: Held): void => {
      if (held.state === 'parked') this.enqueue(held)
    }
    if (due.length > 0) tasks.background(tasks.inTurns(due.sort(byQueueOrder), requeue))
  }

  private dropIfIdle(neighbour: Neighbour): void {
    if (!neighbour.idle) return
    neighbour.wake.clear()
    neighbour.retry.clear()
    this.neighbours.delete(neighbour.node)
  }

  private neighbour(node: Eid): Neighbour {
    const known = this.neighbours.get(node)
    if (known) return known
    const { tasks, sender } = this.agent
    const neighbour = new Neighbour(node, (self) => ({
      wake: tasks.alarm(() => sender.pump(self)),
      retry: tasks.alarm(() => {
        self.backOffMs = Math.min(LONGEST_BACK_OFF_MS, 2 * (self.backOffMs || FIRST_BACK_OFF_MS))
        this.unpark(self, 'refused')
      }),
    }))
    this.neighbours.set(node, neighbour)
    return neighbour
  }
}
