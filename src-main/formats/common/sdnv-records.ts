import {
  STATUS_KINDS,
  type AdminRecord,
  type CustodySignal,
  type StatusReport,
  type WritableRecord,
} from '../../bundle/admin-record'
import type { BundleIdentity } from '../../bundle/identity'
import type { RecordOptions } from '../format'
import { readSdnv, writeSdnv } from '../sdnv'
import type { Reader } from '../wire/reader'
import type { Writer } from '../wire/writer'
import {
  assertionOf,
  CUSTODY_SIGNAL,
  earlyReason,
  readSubjectFragment,
  signalReason,
  STATUS_REPORT,
  statusDetail,
  unwritable,
} from './records'

/** Where the records of RFC 5050 §6.1 and draft-ietf-dtn-bpbis-00 §6.1 differ. */
export interface RecordLayout {
  readonly format: string
  /** How many bits of the first byte are flags; the rest are the record type. */
  readonly flagBits: number
  /** Whether IBR-DTN speaks this format, with "succeeded" in the status byte's lowest bit. */
  readonly hasLowBitSignals: boolean
  readTime(reader: Reader, name: string): number | undefined
  writeTime(writer: Writer, timeMs: number | undefined): void
  readSubject(reader: Reader): BundleIdentity
  writeSubject(writer: Writer, subject: BundleIdentity): void
}

const FOR_FRAGMENT = 0x01
const SUCCEEDED = 0x80
/** IBR-DTN's "accepted", which RFC 5050 would read as a failure for a reserved reason. */
const LOW_BIT_SUCCEEDED = 0x01

function readReport(layout: RecordLayout, reader: Reader, forFragment: boolean): StatusReport {
  const statusFlags = reader.byte('status flags')
  const reason = reader.byte('reason')
  const fragment = forFragment ? readSubjectFragment(reader, readSdnv) : undefined
  reader.trace?.detail('statusFlags', statusFlags)
  const assertions = STATUS_KINDS.flatMap((status, bit) => {
    const asserted = (statusFlags & (1 << bit)) !== 0
    reader.trace?.detail(statusDetail(status), asserted)
    reader.trace?.detail(`${statusDetail(status)}Time`, null)
    return asserted ? [{ status, timeMs: layout.readTime(reader, statusDetail(status)) }] : []
  })
  const subject = { ...layout.readSubject(reader), fragment }
  return { kind: 'status-report', assertions, reason, subject }
}

function readSignal(layout: RecordLayout, reader: Reader, forFragment: boolean): CustodySignal {
  const statusByte = reader.byte('status')
  const fragment = forFragment ? readSubjectFragment(reader, readSdnv) : undefined
  const stated = { succeeded: statusByte >= SUCCEEDED, reason: statusByte & ~SUCCEEDED }
  const isLowBit = layout.hasLowBitSignals && statusByte === LOW_BIT_SUCCEEDED
  const meant = isLowBit ? { succeeded: true, reason: 0 } : stated
  if (reader.trace) Object.assign(reader.trace.details, { statusByte, ...stated })
  if (isLowBit) reader.trace?.detail('producerMeant', meant)
  const timeMs = layout.readTime(reader, 'signal')
  const subject = { ...layout.readSubject(reader), fragment }
  return { kind: 'custody-signal', ...meant, timeMs, subject }
}

export function readSdnvRecord(layout: RecordLayout, reader: Reader): AdminRecord {
  const first = reader.byte('record type and flags')
  const type = first >> layout.flagBits
  const forFragment = (first & FOR_FRAGMENT) !== 0
  reader.trace?.detail('type', type)
  reader.trace?.detail('forFragment', forFragment)
  if (type === STATUS_REPORT) return readReport(layout, reader, forFragment)
  return type === CUSTODY_SIGNAL
    ? readSignal(layout, reader, forFragment)
    : { kind: 'unknown', type }
}

function statusByteOf(signal: CustodySignal, lowBit: boolean): number {
  const reason = signalReason(signal)
  if (lowBit) return (reason << 1) | (signal.succeeded ? LOW_BIT_SUCCEEDED : 0)
  return reason | (signal.succeeded ? SUCCEEDED : 0)
}

export function writeSdnvRecord(
  layout: RecordLayout,
  writer: Writer,
  record: WritableRecord,
  { lowBitCustodySignal = false }: RecordOptions,
): void {
  if (record.kind === 'compressed-custody-signal') unwritable(layout.format, record)
  const { fragment } = record.subject
  const type = record.kind === 'status-report' ? STATUS_REPORT : CUSTODY_SIGNAL
  writer.byte((type << layout.flagBits) | (fragment ? FOR_FRAGMENT : 0))
  const timed: { readonly timeMs: number | undefined }[] = []
  if (record.kind === 'status-report') {
    const asserted = STATUS_KINDS.map((status) => assertionOf(record, status))
    writer.byte(asserted.reduce((byte, assertion, bit) => byte | (assertion ? 1 << bit : 0), 0))
    writer.byte(earlyReason(record.reason))
    timed.push(...asserted.filter((assertion) => assertion !== undefined))
  } else {
    writer.byte(statusByteOf(record, lowBitCustodySignal && layout.hasLowBitSignals))
    timed.push(record)
  }
  if (fragment) {
    writeSdnv(writer, fragment.offset)
    writeSdnv(writer, fragment.length)
  }
  for (const { timeMs } of timed) layout.writeTime(writer, timeMs)
  layout.writeSubject(writer, record.subject)
}
