import type { Fault } from '../bundle/fault'
import { LIMITS } from '../bundle/limits'
import type { SupersedingBlock, SupersedingRule } from '../bundle/superseding'
import type { Uint } from '../bundle/uint'
import { readSdnv, writeSdnv } from './sdnv'
import { attempt, Reader } from './wire/reader'
import { written, type Writer } from './wire/writer'

// draft-parikh-bundle-superseding-extension-block-01 §3.
const HAS_COOKIE = 0x01
const IS_SIGNED = 0x02
const TYPE_SHIFT = 2
const TYPES = ['keep', 'window', 'vector'] as const

function writeRule(writer: Writer, rule: SupersedingRule): void {
  if (rule.type === 'keep') writeSdnv(writer, rule.count)
  else if (rule.type === 'window') writeSdnv(writer, rule.seconds)
  else {
    const { sequence, obsoletesUpTo, obsoletes } = rule
    for (const number of [sequence, obsoletesUpTo, obsoletes.length, ...obsoletes])
      writeSdnv(writer, number)
  }
}

function encode(
  { rule, cookie }: SupersedingBlock,
  isSigned: boolean,
  signature?: Uint8Array,
): Uint8Array {
  return written((writer) => {
    const type = TYPES.indexOf(rule.type) << TYPE_SHIFT
    writer.byte(type | (isSigned ? IS_SIGNED : 0) | (cookie === undefined ? 0 : HAS_COOKIE))
    if (cookie !== undefined) writeSdnv(writer, cookie)
    if (signature) {
      writeSdnv(writer, signature.length)
      writer.bytes(signature)
    }
    writeRule(writer, rule)
  })
}

export function encodeSuperseding(block: SupersedingBlock): Uint8Array {
  return encode(block, block.signature !== undefined, block.signature)
}

/** What a signature covers: the data with the signed flag set, less the two signature fields. */
export function unsignedPart(block: SupersedingBlock): Uint8Array {
  return encode(block, true)
}

function readVector(reader: Reader): SupersedingRule {
  const sequence = readSdnv(reader, 'superseding sequence number')
  const readEarlier = (field: string): Uint => {
    const start = reader.at
    const number = readSdnv(reader, field)
    if (number < sequence) return number
    return reader.fail(
      field,
      `is ${number}, but must be below the bundle's own, ${sequence}`,
      start,
    )
  }
  const obsoletesUpTo = readEarlier('obsoletes-up-to number')
  const start = reader.at
  const count = readSdnv(reader, 'obsoletes count')
  if (count > LIMITS.supersedingListLength) {
    const problem = `is ${count}, above the limit of ${LIMITS.supersedingListLength}`
    reader.fail('obsoletes count', problem, start, 'limit-exceeded')
  }
  const obsoletes: Uint[] = []
  while (obsoletes.length < count) obsoletes.push(readEarlier('obsoleted number'))
  return { type: 'vector', sequence, obsoletesUpTo, obsoletes }
}

export function readSuperseding(reader: Reader): SupersedingBlock {
  const flags = reader.byte('superseding flags')
  const type =
    TYPES[(flags >> TYPE_SHIFT) & 0b11] ??
    reader.fail('superseding type', 'is 3, which is reserved', reader.at - 1, 'unsupported')
  const cookie = flags & HAS_COOKIE ? readSdnv(reader, 'cookie') : undefined
  const signature =
    flags & IS_SIGNED ? reader.take(readSdnv(reader, 'signature length'), 'signature') : undefined
  let rule: SupersedingRule
  if (type === 'keep') rule = { type, count: readSdnv(reader, 'retention count') }
  else if (type === 'window') rule = { type, seconds: readSdnv(reader, 'retention seconds') }
  else rule = readVector(reader)
  reader.expectEnd('superseding block')
  return { rule, cookie, signature }
}

export function decodeSuperseding(data: Uint8Array): SupersedingBlock | Fault {
  return attempt(() => readSuperseding(new Reader(data)))
}
