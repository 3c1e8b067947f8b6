import { BundleFlag } from '../bundle/bundle'
import type { Agent } from './agent'
import { byQueueOrder, has, type Held } from './held'

const MOVABLE: ReadonlySet<Held['state']> = new Set([
  'queued',
  'parked',
  'awaiting-signal',
  'deliverable',
  'reassembling',
])

/** RFC 5050 §5.3 and RFC 9171 §5.3: which stage a stored bundle belongs to. */
export class Dispatch {
  private pass = 0
  private readonly waiting: Held[] = []
  /** Bundles that were being sent when their routes changed. */
  private readonly outdated = new WeakSet<Held>()

  constructor(private readonly agent: Agent) {}

  /** For a bundle that has just reached the disk. */
  arrived(held: Held): void {
    const { contents, delivery, tasks } = this.agent
    const awaitsPlace = held.state === 'storing' && !tasks.stopped
    if (!awaitsPlace) return
    this.place(held)
    if (held.state === 'deliverable') delivery.abandonIfDue(held)
    const leavingSoon = held.outlet?.channel !== undefined && !contents.crowded
    if (!leavingSoon) contents.drop(held)?.()
  }

  /** It waits a turn. The acknowledgement leaves first, and its sender sends more meanwhile. */
  acknowledged(held: Held): void {
    if (this.waiting.push(held) === 1) this.agent.tasks.after(0, () => this.placeWaiting())
  }

  place(held: Held): void {
    const { delivery, reassembly, forwarding } = this.agent
    const { header, notes } = held
    if (notes?.inboxAtMs !== undefined) return delivery.shelve(held)
    const local = notes?.via === undefined && delivery.isLocal(header.destination)
    if (has(header, BundleFlag.fragment) && reassembly.takes(held)) return reassembly.add(held)
    if (!local) return forwarding.add(held)
    reassembly.dropFragmentsOf(held)
    delivery.add(held)
  }

  /** Takes a bundle out of whichever stage has it. */
  withdraw(held: Held): void {
    const { delivery, reassembly, forwarding, superseding } = this.agent
    if (held.notes?.superseding) superseding.leave(held)
    if (held.outlet) forwarding.remove(held)
    else if (held.state === 'reassembling') reassembly.remove(held)
    else if (held.state !== 'storing') delivery.remove(held)
    held.state = 'storing'
  }

  again(held: Held): void {
    const { delivery, custodyTimers, reassembly, routing, progress, holdings } = this.agent
    const neighbour = held.outlet?.neighbour
    if (held.state === 'sending' && neighbour) {
      this.outdated.add(held)
      // Its chunks might otherwise take the old way for hours.
      const turns = progress.crossings.has(held) && routing.chooseFor(held).node !== neighbour.node
      if (turns) progress.recall(held, neighbour.channels, true)
    }
    if (!MOVABLE.has(held.state)) return
    holdings.revision++
    if (!neighbour && delivery.isLocal(held.header.destination)) return
    if (held.state === 'awaiting-signal' && custodyTimers.stillApplies(held)) return
    if (held.state === 'reassembling' && reassembly.takes(held)) return
    this.withdraw(held)
    this.place(held)
  }

  /** For an operator, who may know that what stood in its way has gone. */
  retry(held: Held): void {
    const { custodyTimers, retention } = this.agent
    if (held.state === 'awaiting-signal') {
      return custodyTimers.resend(held, 'an operator asked to send it again')
    }
    if (held.state === 'parked' && held.notes?.returned)
      retention.annotate(held, { returned: false })
    this.again(held)
  }

  /** For a bundle that is still here when an attempt to send it has ended. */
  afterAttempt(held: Held): void {
    if (this.outdated.delete(held)) this.again(held)
  }

  /** After a change of routes, plan or identity. A later call takes over from an earlier one. */
  allAgain(): void {
    const { holdings, routing, tasks } = this.agent
    const pass = ++this.pass
    const bundles = holdings.all.toArray()
    // Volume is booked in the order in which bundles would leave.
    if (routing.hasPlan) bundles.sort(byQueueOrder)
    routing.forgetBookings()
    tasks.background(tasks.inTurns(bundles, (held) => pass === this.pass && this.again(held)))
  }

  private placeWaiting(): void {
    for (const held of this.waiting.splice(0)) {
      try {
        this.arrived(held)
      } catch (error) {
        // A mistake of ours that one bundle sets off must not strand the others.
        this.agent.observer.failed(error)
      }
    }
  }
}
