import {
  STATUS_KINDS,
  type AdminRecord,
  type StatusAssertion,
  type StatusReport,
  type WritableRecord,
} from '../../bundle/admin-record'
import type { BundleIdentity } from '../../bundle/identity'
import { uintToJson } from '../../bundle/uint'
import * as cbor from '../cbor'
import * as records from '../common/records'
import type { Reader } from '../wire/reader'
import type { Writer } from '../wire/writer'
import { readEid, readFixed, readTimestamp, writeEid, writeTime, writeTimestamp } from './fields'

/** The draft writes a Boolean as the integer 0 or 1. */
function readBit(reader: Reader, field: string): boolean {
  const start = reader.at
  const value = cbor.readUint(reader, field)
  if (value > 1) reader.fail(field, 'should be 0 or 1', start)
  return value === 1
}

function readAssertions(reader: Reader): StatusAssertion[] {
  cbor.expectArray(reader, STATUS_KINDS.length, 'status information')
  return STATUS_KINDS.flatMap((status) => {
    const start = reader.at
    const items = cbor.readArray(reader, 'status item')
    if (items !== 1) cbor.expectCount(reader, items, 2, 'status item', start)
    const asserted = readBit(reader, status)
    const seconds = items === 2 ? readFixed(reader, 4, `${status} time`) : undefined
    reader.trace?.detail(records.statusDetail(status), asserted)
    reader.trace?.detail(`${records.statusDetail(status)}Time`, seconds ?? null)
    return asserted ? [{ status, timeMs: records.unixMsOf((seconds ?? 0) * 1000) }] : []
  })
}

function writeAssertions(writer: Writer, report: StatusReport): void {
  cbor.writeArray(writer, STATUS_KINDS.length)
  for (const status of STATUS_KINDS) {
    const assertion = records.assertionOf(report, status)
    cbor.writeArray(writer, assertion ? 2 : 1)
    cbor.writeUint(writer, assertion ? 1 : 0)
    if (assertion) writeTime(writer, Math.floor(records.dtnMsOf(assertion.timeMs) / 1000))
  }
}

/** The items that both records end with. */
function readEnding(
  reader: Reader,
  forFragment: boolean,
): { reason: number; subject: BundleIdentity } {
  const reason = Number(cbor.readUint(reader, 'reason'))
  const whole = { source: readEid(reader, 'subject source'), ...readTimestamp(reader) }
  if (forFragment) cbor.expectArray(reader, 2, 'fragment reference')
  const fragment = forFragment ? records.readSubjectFragment(reader, cbor.readUint) : undefined
  return { reason, subject: { ...whole, fragment } }
}

/** draft-burleigh-dtn-rs-cbor-00 §6. */
export function readRecord(reader: Reader): AdminRecord {
  cbor.expectArray(reader, 2, 'administrative record')
  const type = cbor.readUint(reader, 'record type')
  reader.trace?.detail('type', uintToJson(type))
  if (type !== records.STATUS_REPORT && type !== records.CUSTODY_SIGNAL)
    return { kind: 'unknown', type }
  const start = reader.at
  const items = cbor.readArray(reader, 'record content')
  if (items !== 5) cbor.expectCount(reader, items, 4, 'record content', start)
  if (type === records.STATUS_REPORT) {
    return {
      kind: 'status-report',
      assertions: readAssertions(reader),
      ...readEnding(reader, items === 5),
    }
  }
  const succeeded = readBit(reader, 'succeeded')
  return {
    kind: 'custody-signal',
    succeeded,
    timeMs: undefined,
    ...readEnding(reader, items === 5),
  }
}

export function writeRecord(writer: Writer, record: WritableRecord): void {
  if (record.kind === 'compressed-custody-signal') records.unwritable('cbor-00', record)
  const { source, fragment } = record.subject
  const isReport = record.kind === 'status-report'
  cbor.writeArray(writer, 2)
  cbor.writeUint(writer, isReport ? records.STATUS_REPORT : records.CUSTODY_SIGNAL)
  cbor.writeArray(writer, fragment ? 5 : 4)
  if (isReport) writeAssertions(writer, record)
  else cbor.writeUint(writer, record.succeeded ? 1 : 0)
  cbor.writeUint(
    writer,
    isReport ? records.earlyReason(record.reason) : records.signalReason(record),
  )
  writeEid(writer, source)
  writeTimestamp(writer, record.subject)
  if (fragment) cbor.writePair(writer, fragment.offset, fragment.length)
}
