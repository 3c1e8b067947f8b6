import { MAX_UINT64, toUint, type Uint } from '../bundle/uint'
import type { Reader } from './wire/reader'
import type { Writer } from './wire/writer'

/** Seven groups of seven bits are exact in a number; ten hold 64 bits. */
const EXACT_GROUPS = 7
const MOST_GROUPS = 10

/** RFC 5050 §4.1. Left out of the trace, for a number that is part of a larger field. */
export function nextSdnv(reader: Reader, field: string): Uint {
  const start = reader.at
  let value = 0
  for (let group = 0; group < EXACT_GROUPS; group++) {
    const byte = reader.next(field)
    value = value * 128 + (byte & 0x7f)
    if (byte < 0x80) return value
  }
  let large = BigInt(value)
  for (let group = EXACT_GROUPS; group < MOST_GROUPS; group++) {
    const byte = reader.next(field)
    large = (large << 7n) | BigInt(byte & 0x7f)
    if (byte < 0x80 && large <= MAX_UINT64) return toUint(large)
  }
  return reader.fail(field, 'is a number of more than 64 bits', start, 'limit-exceeded')
}

export function readSdnv(reader: Reader, field: string): Uint {
  return reader.noted(field, reader.at, nextSdnv(reader, field))
}

function writeGroups(writer: Writer, value: Uint, continues: number): void {
  if (typeof value === 'bigint') {
    if (value >= 128) writeGroups(writer, toUint(value >> 7n), 0x80)
    writer.byte(Number(value & 0x7fn) | continues)
  } else {
    if (value >= 128) writeGroups(writer, Math.floor(value / 128), 0x80)
    writer.byte((value % 128) | continues)
  }
}

export function writeSdnv(writer: Writer, value: Uint): void {
  writeGroups(writer, value, 0)
}
