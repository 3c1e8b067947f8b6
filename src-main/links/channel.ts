import type { Eid } from '../bundle/eid'
import type { Frame, Payload, Spool } from '../bundle/payload'

export type Protocol = 'tcp' | 'udp' | 'stcp' | 'folder'

export interface Refusal {
  /** `completed`: the receiver already has the bundle, which counts as forwarded. */
  readonly code: 'completed' | 'no-resources' | 'retransmit' | 'not-acceptable'
  readonly message: string
}

/** Undefined is success. `interrupted`: the channel ended before the bundle was known to be over. */
export type SendFailure = Refusal | { readonly code: 'interrupted'; readonly message: string }

/**
 * Gives back the memory that a bundle arrived in. It has one holder at a time, who may call it once
 * nothing will read those bytes again. It is always safe not to: the collector then does the same.
 */
export type Free = () => void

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
  /** The neighbour said that it is a Waystation, so a large bundle may go to it in pieces. */
  readonly takesPieces: boolean
  /** When false, LinkHost.writable follows once there is room again. */
  hasRoom(): boolean
  /**
   * `done` is called exactly once and never from within `send`: when the neighbour acknowledges
   * the last byte, or, where the protocol has no acknowledgement, when the bytes have left.
   */
  send(frame: Frame, done: (failure?: SendFailure) => void, free?: Free): void
}

/** What links need from the agent. */
export interface LinkHost {
  opened(channel: Channel): void
  /** Follows the `done` of every send that was under way. */
  closed(channel: Channel): void
  writable(channel: Channel): void
  /** Asked as a bundle outgrows memory, with its declared or present size, before spooling it. */
  admit(sizeBytes: number): Refusal | undefined
  spool(): Spool
  /**
   * Hands over one bundle; the bytes must not be reused. Acknowledge it only when `done` gives no
   * refusal, which means it is on disk. Calls may finish out of order, or from within `receive`.
   * Release a spool after `done`.
   */
  receive(bytes: Payload, origin: Origin, done: (refusal?: Refusal) => void, free?: Free): void
}
