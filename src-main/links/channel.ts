import type { Eid } from '../bundle/eid'
import type { BundleId } from '../bundle/identity'
import type { Frame, Payload, Spool } from '../bundle/payload'
import type { Bookmark, BundleMetadata } from '../store/metadata'

export type Protocol = 'tcp' | 'udp' | 'stcp' | 'folder'

export interface Refusal {
  /** `completed`: the receiver already has the bundle, which counts as forwarded. */
  readonly code: 'completed' | 'no-resources' | 'retransmit' | 'not-acceptable'
  readonly message: string
  /** It is part of how the link works, and no cause for an alert. */
  readonly expected?: boolean
}

/** The channel ended, or the bundle was recalled, before it was known to be over. */
export interface Interruption {
  readonly code: 'interrupted'
  readonly message: string
  /** The channel broke while this bundle had the line. Those that waited behind it lack this. */
  readonly midway?: boolean
}

/** Undefined is success. */
export type SendFailure = Refusal | Interruption

/** One try at sending a bundle that may take a while. */
export interface Attempt {
  /** What this node calls the bundle, the same at every try. */
  readonly name: string
  /** It changes when a bundle that has got across is to be sent once more. */
  readonly round: string
  /** A bundle passes the chunks of one whose urgency is lower. */
  readonly urgency: number
  /** Whether it may cross in chunks. */
  readonly chunks: boolean
  readonly bookmark: Bookmark | undefined
  /** The neighbour may well have it or refuse it, so it is worth waiting to hear. */
  readonly doubtful: boolean
  /** So many of its payload's bytes are across. With a bookmark, they need not be sent again. */
  progressed(doneBytes: number, bookmark?: Bookmark): void
}

/**
 * Gives back the memory that a bundle arrived in. It has one holder at a time, who may call it once
 * nothing will read those bytes again. It is always safe not to: the collector then does the same.
 */
export type FreeBuffer = () => void

/** Where bundles come from. One object lasts for a whole session. */
export interface Origin {
  /** The configured link, if the neighbour has one. */
  readonly link: string | undefined
  /** The neighbour's node ID, if the protocol or the link tells it. */
  readonly node: Eid | undefined
  readonly protocol: Protocol
  readonly address: string
  readonly authenticated: boolean
}

/** An open way to send to one neighbour. */
export interface Channel extends Origin {
  readonly node: Eid
  /** Whether the transport itself repeats what is lost. */
  readonly reliable: boolean
  /** The largest bundle that the transport or the neighbour takes. */
  readonly maxBundleBytes: number
  /** The neighbour is a Waystation of some version, and so joins fragments. */
  readonly takesFragments: boolean
  /** The neighbour has said that it takes chunks. */
  readonly takesChunks: boolean
  /** When false, LinkHost.writable follows once that may have changed. */
  hasRoom(urgency?: number): boolean
  /**
   * `done` is called exactly once and never from within `send`: when the neighbour acknowledges
   * the last byte, or, where the protocol has no acknowledgement, when the bytes have left.
   */
  send(
    frame: Frame,
    done: (failure?: SendFailure) => void,
    free?: FreeBuffer,
    attempt?: Attempt,
  ): void
  /**
   * Stops sending a bundle's chunks, if any are left; its `done` follows later, as interrupted.
   * With `forGood`, the neighbour is told to drop what it has of them.
   */
  recall?(name: string, forGood: boolean): void
}

/** Drops partials, if that frees at least so many bytes, and gives whether it did. */
export type Reclaim = (bytes: number) => boolean

export interface OfferRoom {
  readonly claimedBytes: number
  /** Like Reclaim, for the bundle with this ID. */
  reclaim(bytes: number, id: BundleId): boolean
}

/** What links need from the agent. */
export interface LinkHost {
  opened(channel: Channel): void
  /** Follows the `done` of every send that was under way. */
  closed(channel: Channel): void
  writable(channel: Channel): void
  /** Whether the bundle of this Attempt name still waits to go to the node. */
  holdsFor(node: Eid, name: string): boolean
  /** Asked as a bundle outgrows memory, with its declared or present size, before spooling it. */
  admit(sizeBytes: number): Refusal | undefined
  spool(): Spool
  /**
   * Hands over one bundle; the bytes must not be reused. Acknowledge it only when `done` gives no
   * refusal, which means it is on disk. Calls may finish out of order, or from within `receive`.
   * Release a spool after `done`. A Frame is a bundle for which `consider` found room.
   */
  receive(
    bytes: Payload | Frame,
    origin: Origin,
    done: (refusal?: Refusal) => void,
    free?: FreeBuffer,
  ): void
}

/** What the bundles that have partly arrived need from the agent. */
export interface PartialHost extends Pick<LinkHost, 'receive'> {
  /** What a bundle's first bytes say of it, if they can be read. */
  describe(start: Uint8Array, origin: Origin): BundleMetadata | undefined
  /**
   * Judges a bundle by the blocks before its payload. The store already counts `claimedBytes` of
   * it. A refusal as `completed` holds once the store has synced.
   */
  consider(head: Uint8Array, origin: Origin, room: OfferRoom): BundleMetadata | Refusal
  /** For the bundle's timeline. */
  interrupted(metadata: BundleMetadata, doneBytes: number): void
  /** Part of a bundle that its sender has let go of can never be completed. */
  lost(metadata: BundleMetadata, cause: 'expired' | 'damaged' | 'cancelled'): void
  /** The time by which bundles expire. */
  expiryTimeMs(): number
}
