import type { Eid } from '../../bundle/eid'
import { byArrival, type StoredBundle } from '../bundles/stored-bundle'
import { SortedList } from '../common/sorted-list'
import type { Registrations } from './registrations'

/** A program that is receiving from an endpoint. */
export interface AttachedApplication {
  /** A bundle waits for it. */
  wake(): void
  close(): void
}

/** What is at one of this node's endpoints. */
export class Endpoint {
  /** The bundles in the state `deliverable`, oldest first. */
  readonly waiting = new SortedList<StoredBundle>(byArrival)
  readonly delivering = new Set<StoredBundle>()
  readonly inbox = new SortedList<StoredBundle>(byArrival)
  readonly applications = new Set<AttachedApplication>()
  /** The node is delivering what waits to its inbox, a folder or the echo service. */
  busy = false
  /** Why that last failed. */
  error: string | undefined

  constructor(readonly eid: Eid) {}

  get undelivered(): number {
    return this.waiting.size + this.delivering.size
  }

  get empty(): boolean {
    return this.undelivered + this.inbox.size + this.applications.size === 0 && !this.busy
  }
}

interface Needs {
  readonly registrations: Pick<Registrations, 'of'>
}

/** The local endpoints that have a bundle or an application. */
export class Endpoints {
  readonly byEid = new Map<Eid, Endpoint>()

  constructor(private readonly needs: Needs) {}

  find(eid: Eid): Endpoint | undefined {
    return this.byEid.get(eid)
  }

  findOrAdd(eid: Eid): Endpoint {
    let endpoint = this.byEid.get(eid)
    if (!endpoint) this.byEid.set(eid, (endpoint = new Endpoint(eid)))
    return endpoint
  }

  dropIfEmpty(endpoint: Endpoint): void {
    if (endpoint.empty) this.byEid.delete(endpoint.eid)
  }

  hasApplication(eid: Eid): boolean {
    return (this.byEid.get(eid)?.applications.size ?? 0) > 0
  }

  /** Whether an operator or a program has asked for what comes to it. */
  isWanted(eid: Eid): boolean {
    return this.needs.registrations.of(eid) !== undefined || this.hasApplication(eid)
  }
}
