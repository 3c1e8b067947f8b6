import {
  Reason,
  type CustodySignal,
  type StatusAssertion,
  type StatusKind,
  type StatusReport,
  type WritableRecord,
} from '../../bundle/admin-record'
import { DTN_EPOCH_MS } from '../../bundle/bundle'
import type { BundleIdentity } from '../../bundle/identity'
import type { Uint } from '../../bundle/uint'
import type { Reader } from '../wire/reader'
import { readSize } from './fields'

export const STATUS_REPORT = 1
export const CUSTODY_SIGNAL = 2

/** The last instant that a Date can hold. */
const LATEST_MS = 8.64e15

/** For the three formats whose reason codes end at "block unintelligible". */
export function earlyReason(reason: number): number {
  if (reason <= Reason.blockUnintelligible) return reason
  if (reason === Reason.hopLimitExceeded) return Reason.noRoute
  if (reason === Reason.trafficPared) return Reason.depletedStorage
  return reason <= Reason.conflictingSecurity ? Reason.blockUnintelligible : Reason.none
}

/** Codes 1 and 2 are reserved in a custody signal. */
export function signalReason({ reason }: CustodySignal): number {
  const reserved = reason === Reason.lifetimeExpired || reason === Reason.unidirectionalLink
  return reserved ? Reason.none : earlyReason(reason)
}

/** DTN time 0 says that the reporter has no clock. */
export function unixMsOf(dtnMs: number): number | undefined {
  return dtnMs === 0 ? undefined : Math.min(dtnMs + DTN_EPOCH_MS, LATEST_MS)
}

export function dtnMsOf(unixMs: number | undefined): number {
  return unixMs === undefined ? 0 : Math.max(0, Math.floor(unixMs - DTN_EPOCH_MS))
}

export function assertionOf(report: StatusReport, status: StatusKind): StatusAssertion | undefined {
  return report.assertions.find((assertion) => assertion.status === status)
}

/** The name that the inspector gives to a status. */
export function statusDetail(status: StatusKind): string {
  return status === 'custody' ? 'custodyAccepted' : status
}

export function readSubjectFragment(
  reader: Reader,
  read: (reader: Reader, field: string) => Uint,
): BundleIdentity['fragment'] {
  const offset = readSize(reader, read, 'subject fragment offset')
  return { offset, length: readSize(reader, read, 'subject fragment length') }
}

export function unwritable(format: string, record: WritableRecord): never {
  throw new Error(`${format} has no ${record.kind} record.`)
}
