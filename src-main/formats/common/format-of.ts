import type { AdminRecord } from '../../bundle/admin-record'
import { Fault } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import type { Format } from '../format'
import { attempt, Reader } from '../wire/reader'
import { written } from '../wire/writer'
import type { Codec } from './codec'
import { createBundle } from './create'
import { encodeBundle } from './encode'
import { fragmentOf, mayFragment, reassemble } from './fragments'
import { HopChanges } from './hop'
import { BundleParser } from './parser'

export function recordTooLarge(): Fault {
  const message = `The administrative record is longer than ${LIMITS.adminRecordBytes} bytes.`
  return new Fault('limit-exceeded', message, 'administrative record')
}

export function decodeRecord(codec: Codec, reader: Reader): AdminRecord | Fault {
  if (reader.remaining > LIMITS.adminRecordBytes) return recordTooLarge()
  return attempt(() => {
    const record = codec.readRecord(reader)
    if (record.kind !== 'unknown') reader.expectEnd('administrative record')
    return record
  })
}

/** Every operation that is the same in all formats, given the format's codec. */
export function sharedOperations(codec: Codec): Omit<Format, 'forHop'> {
  return {
    name: codec.name,
    abilities: codec.abilities,
    checkEid: codec.checkEid,
    create: (request) => createBundle(codec, request),
    reopen: (frame) => attempt(() => new BundleParser(codec).readFrame(frame)),
    encode: (bundle) => encodeBundle(codec, bundle),
    mayFragment: (bundle, custodian) => mayFragment(codec, bundle, custodian),
    fragment: (bundle, offset, part) => fragmentOf(codec, bundle, offset, part),
    reassemble: (first, last, payload) => reassemble(codec, first, last, payload),
    encodeRecord: (record, options = {}) =>
      written((writer) => codec.writeRecord(writer, record, options)),
    decodeRecord: (bytes) => decodeRecord(codec, new Reader(bytes)),
  }
}

/** A format whose hop changes are all in blocks. */
export function formatOf(codec: Codec & { readonly blockData: object }): Format {
  const changes = new HopChanges(codec, codec.blockData)
  return { ...sharedOperations(codec), forHop: (bundle, hop) => changes.apply(bundle, hop) }
}
