import type { Eid } from './eid'
import type { Payload } from './payload'
import type { Uint } from './uint'

export const FORMAT_NAMES = ['bpv7', 'bpv6', 'bpbis-00', 'cbor-00'] as const
export type FormatName = (typeof FORMAT_NAMES)[number]

/** What a bundle asks for, whichever bits its format uses. These values are stored: only add. */
export const BundleFlag = {
  fragment: 1 << 0,
  adminRecord: 1 << 1,
  doNotFragment: 1 << 2,
  /** In `bpv7`, set when a whole bundle has a well-formed custody block. */
  custodyRequested: 1 << 3,
  singleton: 1 << 4,
  ackRequested: 1 << 5,
  statusTime: 1 << 6,
  critical: 1 << 7,
  bestEffort: 1 << 8,
  reliable: 1 << 9,
  reportReceived: 1 << 10,
  reportCustody: 1 << 11,
  reportForwarded: 1 << 12,
  reportDelivered: 1 << 13,
  reportDeleted: 1 << 14,
} as const

export const BlockFlag = {
  replicate: 1 << 0,
  reportIfUnprocessed: 1 << 1,
  deleteBundleIfUnprocessed: 1 << 2,
  discardIfUnprocessed: 1 << 3,
  forwardedUnprocessed: 1 << 4,
} as const

/** One scale, 0 to 127, for every format. `bpv6` carries only these three classes. */
export const Priority = { bulk: 0, normal: 64, expedited: 127 } as const

export type BlockRole =
  | 'payload'
  | 'previous-node'
  | 'age'
  | 'hop-count'
  | 'custodian'
  | 'flow-label'
  | 'integrity'
  | 'confidentiality'
  | 'unknown'

export interface Block {
  readonly role: BlockRole
  readonly type: Uint
  /** Undefined in a format that does not number blocks. */
  readonly number: Uint | undefined
  /** A mask of BlockFlag. */
  readonly flags: number
  readonly wireFlags: Uint
  /** In the format's own numbering; 0 is none. */
  readonly crcType: number
  /** The block-type-specific data, out of its byte string if it has one. Empty for the payload. */
  readonly data: Uint8Array
  readonly eidReferences?: readonly Eid[]
  /** The bytes it was read from, written again as they are. Leave out of a changed copy. */
  readonly wire?: Uint8Array
}

export interface FragmentPlace {
  readonly offset: number
  readonly totalLength: number
}

/** Times and the lifetime are in the format's own unit. */
export interface PrimaryBlock {
  /** A mask of BundleFlag. */
  readonly flags: number
  readonly wireFlags: Uint
  /** Undefined in a format that carries none. */
  readonly priority: number | undefined
  readonly crcType: number
  readonly destination: Eid
  readonly source: Eid
  readonly reportTo: Eid
  readonly creationTime: Uint
  readonly sequence: Uint
  readonly lifetime: Uint
  readonly fragment: FragmentPlace | undefined
  /** The bytes it was read from, written again as they are. Leave out of a changed copy. */
  readonly wire?: Uint8Array
}

/** How a `bpv7` custodian numbers a bundle (CCSDS 734.6). */
export interface CustodyTag {
  readonly sequenceNumber: Uint
  /** 0 means that the bundle's destination names the sequence. */
  readonly sequenceId: Uint
}

export interface HopCount {
  readonly limit: Uint
  readonly count: Uint
}

/** The one abstract bundle. It is never changed: a format's operations return a new one. */
export interface Bundle {
  readonly format: FormatName
  readonly primary: PrimaryBlock
  /** Every block after the primary, in wire order, the payload block among them. */
  readonly blocks: readonly Block[]
  readonly payload: Payload
  readonly previousNode: Eid | undefined
  readonly ageMs: number | undefined
  readonly hopCount: HopCount | undefined
  /** The current custodians, from the primary block or from blocks. Never the null endpoint. */
  readonly custodians: readonly Eid[]
  readonly custodyTag: CustodyTag | undefined
  /** Departures from the specification that were accepted, each a sentence. */
  readonly warnings: readonly BundleWarning[]
}

export interface BundleWarning {
  readonly code: 'no-primary-crc' | 'inventory-differs' | 'peer-deviation'
  readonly message: string
}

/** Start of the year 2000, UTC, in Unix milliseconds. */
export const DTN_EPOCH_MS = 946_684_800_000
