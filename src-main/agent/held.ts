import { BundleFlag, type Bundle } from '../bundle/bundle'
import type { BundleId } from '../bundle/identity'
import type { ContactRouter, NoRoute, PlannedRoute } from '../routing/router'
import type { BundleMetadata, Header, Notes } from '../store/metadata'
import type { Serial } from '../store/store'
import type { Outlet } from './forwarding/neighbour'

/**
 * A state stands for the retention constraints of RFC 5050 §5: `storing` is "dispatch pending";
 * `queued`, `sending` and `parked` are "forward pending"; `reassembling` is "reassembly pending".
 * "Custody accepted" is the custody note, which is all that keeps one `awaiting-signal`.
 */
export type HeldState =
  | 'storing'
  | 'queued'
  | 'sending'
  | 'parked'
  | 'awaiting-signal'
  | 'reassembling'
  | 'deliverable'
  | 'delivering'
  | 'inbox'
  | 'gone'

/** What history and reports need of a bundle, held or not. */
export interface Subject {
  readonly id: BundleId
  readonly header: Header
}

export interface Outlook {
  readonly forecast: PlannedRoute | NoRoute
  readonly router: ContactRouter
  /** What was booked. */
  readonly sizeBytes: number
}

function smallIfPossible(integer: number): number {
  return (integer | 0) === integer ? integer | 0 : integer
}

/** A bundle in the store. There may be a million, so anything rare belongs in `notes`. */
export class Held implements BundleMetadata {
  readonly id: BundleId
  readonly header: Header
  receivedAtMs: number
  /** From arrival to expiry. V8 keeps a small integer in the object, and a time in one of its own. */
  staysMs: number
  readonly sizeBytes: number
  readonly payloadLength: number
  notes: Notes | undefined
  state: HeldState = 'storing'
  outlet: Outlet | undefined = undefined
  /** What the contact plan says of it, and the router whose volume it has booked. */
  outlook: Outlook | undefined = undefined
  /** Its content, while that is in memory. */
  bundle: Bundle | undefined = undefined

  constructor(
    readonly serial: Serial,
    record: BundleMetadata,
  ) {
    const shiftMs = record.notes?.clockShiftMs ?? 0
    this.id = record.id
    this.header = record.header
    this.receivedAtMs = record.receivedAtMs + shiftMs
    this.staysMs = smallIfPossible(record.expiresAtMs - record.receivedAtMs)
    this.sizeBytes = record.sizeBytes
    this.payloadLength = record.payloadLength
    this.notes = record.notes
  }

  get expiresAtMs(): number {
    return this.receivedAtMs + this.staysMs
  }

  get forecast(): Outlook['forecast'] | undefined {
    return this.outlook?.forecast
  }

  get place(): number {
    return this.notes?.place ?? this.serial
  }

  /** The payload's length for keeping ranges, where an empty one must still be coverable. */
  get extent(): number {
    return Math.max(1, this.payloadLength)
  }

  get risk(): 'expires' | 'too-large' | undefined {
    const { forecast } = this
    return forecast?.kind === 'none' && forecast.why !== 'unreachable' ? forecast.why : undefined
  }
}

export function has(header: { readonly flags: number }, flag: number): boolean {
  return (header.flags & flag) !== 0
}

export function isRecord(subject: Subject): boolean {
  return has(subject.header, BundleFlag.adminRecord)
}

export function byArrival(a: Held, b: Held): number {
  return a.serial - b.serial
}

export function byQueueOrder(a: Held, b: Held): number {
  return b.header.priority - a.header.priority || a.place - b.place || a.serial - b.serial
}
