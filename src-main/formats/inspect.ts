import { createHash } from 'node:crypto'
import { BundleFlag, type Bundle } from '../bundle/bundle'
import { Fault } from '../bundle/fault'
import { LIMITS } from '../bundle/limits'
import { chunksOf, frameLength, readPayload, type Frame, type Payload } from '../bundle/payload'
import { SUPERSEDING_BLOCK } from '../bundle/private-types'
import { uintToJson } from '../bundle/uint'
import type { Codec } from './common/codec'
import { recordTooLarge } from './common/format-of'
import { BundleParser } from './common/parser'
import { encryptedNumbers, isIn } from './common/protection'
import { decodeBundle } from './decode'
import { detectCodec } from './detect'
import type { Field, Inspection } from './inspection'
import { viewBlocks, type BlockView } from './inspector/block-details'
import { viewRecord, type RecordView } from './inspector/record-details'
import { attempt } from './wire/reader'
import { Trace } from './wire/trace'

interface InspectOptions {
  /** Go over the payload for its SHA-256. A stored frame's payload CRC is checked only then. */
  readonly digest: boolean
  readonly supersedingType?: number
}

async function sha256Of(payload: Payload): Promise<string> {
  const hash = createHash('sha256')
  for await (const chunk of chunksOf(payload)) hash.update(chunk)
  return hash.digest('hex')
}

async function recordOf(
  codec: Codec,
  bundle: Bundle,
  offset: number,
): Promise<RecordView | Fault | undefined> {
  const { primary, blocks, payload } = bundle
  const encrypted = encryptedNumbers(blocks)
  if (!(primary.flags & BundleFlag.adminRecord) || primary.fragment) return undefined
  if (blocks.some((block) => block.role === 'payload' && isIn(encrypted, block))) return undefined
  if (payload.length > LIMITS.adminRecordBytes) return recordTooLarge()
  return viewRecord(codec, await readPayload(payload, 0, payload.length), offset)
}

/** Names each block, and hangs what its data holds under the data. */
function fieldTree(
  traced: readonly Field[],
  views: readonly BlockView[],
  record: readonly Field[],
): Field[] {
  let index = 0
  return traced.map((field) => {
    const view = field.name === 'block' ? views[index++] : undefined
    if (!view) return field
    const children = field.children.map((child) => {
      if (child.name === 'payload') return { ...child, children: record }
      return child.name === 'block data' ? { ...child, children: view.fields } : child
    })
    return { ...field, name: `${view.name} block`, value: `type ${view.summary.type}`, children }
  })
}

async function frameOf(source: Payload | Frame): Promise<Frame | Fault> {
  if ('head' in source) return source
  const decoded = await decodeBundle(source)
  return 'fault' in decoded ? decoded.fault : decoded.frame
}

export async function inspectBundle(
  source: Payload | Frame,
  options: InspectOptions,
): Promise<Inspection | Fault> {
  const frame = await frameOf(source)
  if (frame instanceof Fault) return frame
  const codec = detectCodec(frame.head)
  if (codec instanceof Fault) return codec
  const parser = new BundleParser(codec)
  const trace = new Trace()
  const bundle = attempt(() => parser.readFrame(frame, trace))
  if (bundle instanceof Fault) return bundle
  const { primary, payload } = bundle
  const damage =
    options.digest && frame === source ? await parser.checkPayloadCrc(payload) : undefined
  if (damage) return damage

  const views = viewBlocks(codec, bundle, options.supersedingType ?? SUPERSEDING_BLOCK)
  const outcome = await recordOf(codec, bundle, frame.head.length)
  const record = outcome instanceof Fault ? undefined : outcome
  const warnings = outcome instanceof Fault ? [...bundle.warnings, outcome] : bundle.warnings
  return {
    format: codec.name,
    version: codec.version,
    flags: uintToJson(primary.wireFlags),
    ...(codec.crcs.length > 1 && { crcType: primary.crcType }),
    destination: primary.destination,
    source: primary.source,
    reportTo: primary.reportTo,
    ...trace.details,
    creationTime: uintToJson(primary.creationTime),
    sequence: uintToJson(primary.sequence),
    lifetime: uintToJson(primary.lifetime),
    fragmentOffset: primary.fragment?.offset ?? null,
    totalLength: primary.fragment?.totalLength ?? null,
    blocks: views.map(({ summary, details }) => ({ ...summary, ...details })),
    payloadOffset: frame.head.length,
    payloadLength: payload.length,
    payloadSha256: options.digest ? await sha256Of(payload) : null,
    adminRecord: record?.details ?? null,
    sizeBytes: frameLength(frame),
    warnings: warnings.map((warning) => warning.message),
    fields: fieldTree(trace.fields, views, record?.fields ?? []),
  }
}
