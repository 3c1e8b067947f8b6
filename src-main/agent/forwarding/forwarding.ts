import { Reason } from '../../bundle/admin-record'
import { BundleFlag } from '../../bundle/bundle'
import { nodeOf, type Eid } from '../../bundle/eid'
import { wholeId, type BundleId } from '../../bundle/identity'
import { FORMATS } from '../../formats'
import type { Channel, SendFailure } from '../../links/channel'
import type { Agent } from '../agent'
import { firstGap, NO_RANGES } from '../../bundle/ranges'
import { BATCH_BUNDLES } from '../contents'
import { byQueueOrder, has, type Held, type Subject } from '../held'
import { Neighbour, type Service } from './neighbour'
import { mismatch } from './suitability'

const FORWARDED = ['forwarded'] as const

const forwardedKey = (id: BundleId, node: string): string => JSON.stringify([wholeId(id), node])

function serviceOf({ header }: Held): Service {
  if (has(header, BundleFlag.reliable)) return 'reliable'
  return has(header, BundleFlag.bestEffort) ? 'best-effort' : 'any'
}

/** RFC 5050 §5.4 and RFC 9171 §5.4: the queues, and what follows each attempt to send. */
export class Forwarding {
  readonly neighbours = new Map<Eid, Neighbour>()

  constructor(private readonly agent: Agent) {}

  waitingFor(node: Eid): number {
    return this.neighbours.get(node)?.outlets.reduce((sum, it) => sum + it.bundles, 0) ?? 0
  }

  /** draft-ietf-dtn-bpbis-00 §5.4.2. One that merely meets a changed route may go back as it came. */
  wasReturned({ id, header }: Subject): boolean {
    if (!FORMATS[header.format].abilities.returnsOnFailure) return false
    if (nodeOf(header.destination) === header.from) return false
    const leaving = this.agent.holdings.find(wholeId(id))?.outlet?.neighbour.node === header.from
    return leaving || this.agent.store.remembers(forwardedKey(id, header.from))
  }

  add(held: Held): void {
    const { routing, custodyTimers, progress, setbacks } = this.agent
    const hop = routing.assign(held)
    const outlet = this.neighbour(hop.node).outlet(hop.linkName, serviceOf(held))
    held.outlet = outlet
    outlet.bundles++
    outlet.bytes += held.sizeBytes
    if (held.notes?.custody && !firstGap(held.notes.forwarded ?? NO_RANGES, held.extent)) {
      routing.unassign(held, false)
      return custodyTimers.start(held)
    }
    const earlier = held.notes?.progress && this.neighbours.get(held.notes.progress.to)
    if (earlier && earlier !== outlet.neighbour) progress.recall(held, earlier.channels, true)
    progress.follow(held, hop.node)
    // With several links to the neighbour, it depends on which is up; that is checked when sending.
    const unfit = hop.link?.peer && hop.linkName ? mismatch(held, hop.link) : undefined
    if (unfit) setbacks.park(held, { kind: 'unsuitable', message: unfit })
    else if (!held.notes?.progress || !setbacks.resumesWaiting(held)) this.enqueue(held)
  }

  remove(held: Held): void {
    const { outlet } = held
    if (!outlet) return
    const { neighbour } = outlet
    this.leaveLine(held)
    this.settle(held)
    this.agent.routing.unassign(held, false)
    held.outlet = undefined
    outlet.bundles--
    outlet.bytes -= held.sizeBytes
    this.dropIfIdle(neighbour)
  }

  /** Takes a bundle out of its queue, parking place or timer, leaving it assigned. */
  leaveLine(held: Held): void {
    if (held.state === 'queued') held.outlet?.queue.delete(held)
    else if (held.state === 'parked') held.outlet?.neighbour.unpark(held)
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

  /**
   * RFC 5050 §5.4 step 6: every byte has gone to the neighbour. History gives the time when it
   * left, since that of the acknowledgement would come after the neighbour's own "received".
   */
  sent(held: Held, channel: Channel, leftAtMs?: number): void {
    const { chronicle, reports, retention, routing, custodyTimers, contents } = this.agent
    chronicle.record(held, 'forwarded', channel.node, '', leftAtMs)
    if (held.state === 'gone') return
    if (held.outlet) held.outlet.neighbour.refusals = 0
    routing.unassign(held, true)
    if (FORMATS[held.header.format].abilities.returnsOnFailure) {
      this.agent.expiry.remember(forwardedKey(held.id, channel.node), held.expiresAtMs)
    }
    const custody = held.notes?.custody
    const oneWay = custody && routing.linkNamed(channel.link)?.oneWay
    reports.send(held, FORWARDED, oneWay ? Reason.unidirectionalLink : Reason.none)
    if (!custody) return retention.discard(held)
    const attempts = custody.attempts + 1
    const progress = held.notes?.progress && { to: channel.node }
    retention.annotate(held, {
      custody: { ...custody, attempts },
      forwarded: [0, held.extent],
      progress,
    })
    this.settle(held)
    contents.drop(held)
    this.leaveLine(held)
    custodyTimers.start(held, channel)
    this.agent.dispatch.afterAttempt(held)
  }

  notSent(held: Held, channel: Channel, failure: SendFailure): void {
    const neighbour = held.outlet?.neighbour
    // Of several fragments that fail together, the first settles what becomes of the bundle.
    if (!neighbour || held.state === 'parked' || held.state === 'awaiting-signal') return
    this.agent.setbacks.failed(held, neighbour, channel, failure)
    this.agent.dispatch.afterAttempt(held)
  }

  opened(channel: Channel): void {
    const { resumption, reassembly, routing, dispatch, setbacks } = this.agent
    const neighbour = this.neighbour(channel.node)
    neighbour.channels = [...neighbour.channels, channel]
    // Fragments that were being gathered for it can go as they are, and forecasts may improve.
    if (resumption.learn(channel) && (reassembly.busy || routing.hasPlan)) dispatch.allAgain()
    setbacks.channelOpened(neighbour)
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
    const { contacts, progress, setbacks } = this.agent
    if (!contacts.maySend(node)) {
      for (const held of progress.crossings.keys()) progress.recall(held, neighbour.channels, false)
    }
    setbacks.unpark(neighbour, ({ kind }) => kind === 'unsuitable')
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

  /** It is no longer on its way. */
  private settle(held: Held): void {
    this.agent.progress.crossings.delete(held)
    this.agent.setbacks.stuck.delete(held)
  }

  private dropIfIdle(neighbour: Neighbour): void {
    // Routing its last bundle again may already have put a new one in its place.
    if (!neighbour.idle || this.neighbours.get(neighbour.node) !== neighbour) return
    neighbour.wake.clear()
    neighbour.retry.clear()
    this.neighbours.delete(neighbour.node)
  }

  private neighbour(node: Eid): Neighbour {
    const known = this.neighbours.get(node)
    if (known) return known
    const { tasks, sender, setbacks } = this.agent
    const neighbour = new Neighbour(node, (self) => ({
      wake: tasks.alarm(() => sender.pump(self)),
      retry: tasks.alarm(() => setbacks.retry(self)),
    }))
    this.neighbours.set(node, neighbour)
    return neighbour
  }
}
