import type { Eid } from '../../bundle/eid'
import type { RegistrationSettings } from '../../settings/schema'
import { SortedList } from '../collections/sorted-list'
import { byArrival, type Held } from '../held'
import type { Receiver } from './receiver'

export function configuredState(registration: RegistrationSettings): 'active' | 'passive' {
  return registration.state ?? (registration.folder === undefined ? 'passive' : 'active')
}

/** One of this node's endpoints, for as long as anything is to be said of it. */
export class Endpoint {
  /** Oldest first. */
  readonly waiting = new SortedList<Held>(byArrival)
  /** Bundles on their way to a program, a folder or the echo service. */
  readonly lent = new Set<Held>()
  readonly inbox = new SortedList<Held>(byArrival)
  readonly receivers = new Set<Receiver>()
  /** The agent is working through `waiting` by itself. */
  busy = false
  error: string | undefined

  constructor(readonly eid: Eid) {}

  get empty(): boolean {
    const things = this.waiting.size + this.lent.size + this.inbox.size + this.receivers.size
    return things === 0 && !this.busy
  }
}
