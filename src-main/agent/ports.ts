import type { Clock } from '../bundle/clock'
import type { Eid } from '../bundle/eid'
import type { BundleId } from '../bundle/identity'
import type { Payload } from '../bundle/payload'
import type { Reclaim } from '../links/channel'
import type { ContactState } from '../links/contract'
import type { Security } from '../security/security'
import type { Store } from '../store/store'

/** Something that an operator should hear of. */
export interface Notice {
  readonly kind:
    'deleted' | 'refused' | 'malformed' | 'damaged' | 'deviation' | 'delivery' | 'clock'
  readonly message: string
}

export interface Observer {
  notice(notice: Notice): void
  delivered(endpoint: Eid): void
  /** One of our own mistakes, in work that nobody awaits. */
  failed(error: unknown): void
}

export interface FolderPort {
  land(
    folder: string,
    file: { id: BundleId; name: string | undefined; payload: Payload },
  ): Promise<unknown>
  /** The delivery is on record, so the folder need no longer guard against a repeat. */
  landed(folder: string, id: BundleId): Promise<void>
}

/** Everything outside the agent. Links reach it the other way, as its LinkHost. */
export interface Ports {
  readonly clock: Clock
  readonly store: Store
  readonly security: Security
  readonly observer: Observer
  readonly folders: FolderPort
  readonly reclaim: Reclaim
  /** Drops what has partly arrived of a bundle that is now here whole. */
  dropPartsOf(id: BundleId): void
  setContact(link: string, contact: ContactState | undefined): void
}
