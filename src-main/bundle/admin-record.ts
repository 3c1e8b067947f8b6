import type { Eid } from './eid'
import type { BundleIdentity } from './identity'
import type { Uint } from './uint'

export const STATUS_KINDS = ['received', 'custody', 'forwarded', 'delivered', 'deleted'] as const
export type StatusKind = (typeof STATUS_KINDS)[number]

/**
 * Reason codes of status reports and custody signals. The four formats agree on them as far as
 * each goes; a format writes its nearest code for one that it lacks.
 */
export const Reason = {
  none: 0,
  lifetimeExpired: 1,
  unidirectionalLink: 2,
  cancelled: 3,
  depletedStorage: 4,
  destinationUnintelligible: 5,
  noRoute: 6,
  noTimelyContact: 7,
  blockUnintelligible: 8,
  hopLimitExceeded: 9,
  trafficPared: 10,
  blockUnsupported: 11,
  missingSecurity: 12,
  unknownSecurity: 13,
  unexpectedSecurity: 14,
  failedSecurity: 15,
  conflictingSecurity: 16,
} as const

/** In a custody signal, code 3 does not mean "cancelled". */
export const REDUNDANT_RECEPTION = 3

const REASON_WORDS = [
  'no additional information',
  'lifetime expired',
  'forwarded over unidirectional link',
  'transmission cancelled',
  'depleted storage',
  'destination endpoint unavailable',
  'no known route to destination',
  'no timely contact with next node',
  'block unintelligible',
  'hop limit exceeded',
  'traffic pared',
  'block unsupported',
  'missing security operation',
  'unknown security operation',
  'unexpected security operation',
  'failed security operation',
  'conflicting security operation',
]

export function reasonWords(code: number): string {
  return REASON_WORDS[code] ?? `reason code ${code}`
}

export function signalReasonWords(code: number): string {
  return code === REDUNDANT_RECEPTION ? 'redundant reception' : reasonWords(code)
}

export interface StatusAssertion {
  readonly status: StatusKind
  /** Unix milliseconds by the reporter's clock. Written only where the format carries a time. */
  readonly timeMs: number | undefined
}

export interface StatusReport {
  readonly kind: 'status-report'
  readonly assertions: readonly StatusAssertion[]
  readonly reason: number
  readonly subject: BundleIdentity
}

export interface CustodySignal {
  readonly kind: 'custody-signal'
  readonly succeeded: boolean
  readonly reason: number
  readonly timeMs: number | undefined
  readonly subject: BundleIdentity
}

/** Consecutive custody sequence numbers that share one answer. */
export interface CustodyRun {
  readonly accepted: boolean
  /** A positive sequence ID, or the destination that names the sequence. */
  readonly sequence: Uint | Eid
  readonly first: Uint
  readonly count: Uint
}

export interface CompressedCustodySignal {
  readonly kind: 'compressed-custody-signal'
  readonly runs: readonly CustodyRun[]
}

export interface UnknownRecord {
  readonly kind: 'unknown'
  readonly type: Uint
}

export type WritableRecord = StatusReport | CustodySignal | CompressedCustodySignal
export type AdminRecord = WritableRecord | UnknownRecord
