import { BundleFlag, Priority, type FormatName } from '../../src-main/bundle/bundle'
import { orThrow } from '../../src-main/bundle/fault'
import { FORMATS } from '../../src-main/formats'
import { decodeBundle } from '../../src-main/formats/decode'

/** 2026-01-01 in DTN time. */
const CREATED_MS = 820_540_800_000

/** What `Format.create` takes. A `payload` may be text. */
export function newBundle(format: FormatName, fields = {}) {
  const { payload = 'hello', ...rest } = fields
  return {
    source: 'ipn:10.1',
    destination: 'ipn:20.1',
    reportTo: 'dtn:none',
    creationTime: CREATED_MS / FORMATS[format].abilities.timeUnitMs,
    sequence: 1,
    lifetimeMs: 3_600_000,
    flags: BundleFlag.singleton,
    priority: Priority.normal,
    blocks: [],
    ...rest,
    payload: typeof payload === 'string' ? Buffer.from(payload) : payload,
  }
}

/** A bundle with its payload in memory. */
export function makeBundle(format: FormatName = 'bpv7', fields = {}) {
  return orThrow(FORMATS[format].create(newBundle(format, fields)))
}

export function bytesOf(bundle) {
  const { head, payload, tail } = FORMATS[bundle.format].encode(bundle)
  return Buffer.concat([head, payload, tail])
}

export function bundleBytes(format: FormatName = 'bpv7', fields = {}) {
  return bytesOf(makeBundle(format, fields))
}

/** The bundle in these bytes. Throws if there is none. */
export function readBundle(bytes: Uint8Array) {
  const { bundle, fault } = decodeBundle(bytes)
  return orThrow(fault ?? bundle)
}

/** What `Format.forHop` takes; by default nothing is added and no unknown block is processed. */
export function hop(fields = {}) {
  return {
    previousNode: undefined,
    dwellMs: 0,
    custody: undefined,
    processed: () => false,
    ...fields,
  }
}

export function custodian(node: string, sequenceNumber = 0) {
  return { node, tag: { sequenceNumber, sequenceId: 0 } }
}

/** Bytes as if on disk. `reads` lists the length of each read. */
export function streamed(bytes: Uint8Array) {
  const reads = []
  return {
    reads,
    length: bytes.length,
    async read(offset, length) {
      reads.push(length)
      return bytes.subarray(offset, offset + length)
    },
  }
}

/** Hexadecimal, where spaces are ignored and `#` starts a comment. */
export function hex(text: string) {
  return Buffer.from(text.replace(/#.*|\s/g, ''), 'hex')
}
