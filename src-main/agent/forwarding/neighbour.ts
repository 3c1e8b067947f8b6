import type { Eid } from '../../bundle/eid'
import type { Channel } from '../../links/channel'
import { SortedList } from '../collections/sorted-list'
import { byQueueOrder, type Held } from '../held'
import type { Alarm } from '../tasks'

/** draft-ietf-dtn-bpbis-00 §5.4 step 2. */
export type Service = 'any' | 'reliable' | 'best-effort'

/** Why a bundle is out of its queue although it waits for the same neighbour. */
export interface Obstacle {
  /**
   * A `refused` bundle is tried again after a while, an `interrupted` one once the others have had
   * their turn, and an `unsuitable` one when links change.
   */
  readonly kind: 'refused' | 'interrupted' | 'unsuitable'
  readonly message: string
  /** The steady time at which it goes back into its queue. */
  readonly dueMs?: number
  /** It will mend by itself, and needs no alert. */
  readonly passing?: boolean
}

/** A queue for one neighbour, of the bundles that may all use the same channels. */
export class Outlet {
  readonly queue = new SortedList<Held>(byQueueOrder)
  /** The channel that serves it now. */
  channel: Channel | undefined
  /** These count every bundle assigned, in the queue or not. */
  bundles = 0
  bytes = 0

  constructor(
    readonly neighbour: Neighbour,
    /** The link that a static route names. Without one, any link to the neighbour will do. */
    readonly link: string | undefined,
    readonly service: Service,
  ) {}

  accepts(channel: Channel): boolean {
    const named =
      this.link === undefined || channel.link === undefined || channel.link === this.link
    if (!named || this.service === 'any') return named
    return channel.reliable === (this.service === 'reliable')
  }
}

/** A next hop; or, for bundles with no route, their destination, in case it calls. */
export class Neighbour {
  readonly outlets: Outlet[] = []
  channels: Channel[] = []
  readonly parked = new Map<Held, Obstacle>()
  /** Those of the parked that go as soon as nothing else waits. */
  readonly yielding = new Set<Held>()
  /** Channels that wait for the disk. */
  readonly reading = new Set<Channel>()
  pumping = false
  /** Nothing is sent before this steady time, after the neighbour ran out of room. */
  restUntilMs = 0
  /** For lack of room, since the last success. */
  refusals = 0
  readonly wake: Alarm
  readonly retry: Alarm

  constructor(
    readonly node: Eid,
    alarms: (neighbour: Neighbour) => { wake: Alarm; retry: Alarm },
  ) {
    const { wake, retry } = alarms(this)
    this.wake = wake
    this.retry = retry
  }

  get idle(): boolean {
    return this.channels.length === 0 && this.outlets.every((outlet) => outlet.bundles === 0)
  }

  unpark(held: Held): void {
    this.parked.delete(held)
    this.yielding.delete(held)
  }

  outlet(link: string | undefined, service: Service): Outlet {
    for (const outlet of this.outlets) {
      if (outlet.link === link && outlet.service === service) return outlet
    }
    const outlet = new Outlet(this, link, service)
    this.outlets.push(outlet)
    this.connect(outlet)
    return outlet
  }

  /** Of those that suit, an authenticated channel comes first, then a reliable one. */
  connect(outlet: Outlet): void {
    const merit = (channel: Channel): number =>
      (channel.authenticated ? 2 : 0) + (channel.reliable ? 1 : 0)
    // A session that has just replaced a dead one is the last in the list.
    const suitable = this.channels.filter((channel) => outlet.accepts(channel)).reverse()
    outlet.channel = suitable.sort((a, b) => merit(b) - merit(a))[0]
  }

  /** The outlet whose first bundle is next on this channel. */
  nextFor(channel: Channel): Outlet | undefined {
    let best: Outlet | undefined
    let bestHead: Held | undefined
    for (const outlet of this.outlets) {
      const head = outlet.channel === channel ? outlet.queue.first() : undefined
      if (!head || (bestHead && byQueueOrder(bestHead, head) < 0)) continue
      best = outlet
      bestHead = head
    }
    return best
  }
}
