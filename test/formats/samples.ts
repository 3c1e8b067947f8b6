import { Reason } from '../../src-main/bundle/admin-record'
import { BlockFlag, BundleFlag, DTN_EPOCH_MS } from '../../src-main/bundle/bundle'
import { FORMATS } from '../../src-main/formats'
import { encodeSuperseding } from '../../src-main/formats/superseding-block'
import { bytesOf, custodian, hop, makeBundle } from '../support/bundles'

export const FORMATS_WITH_HOP_BLOCKS = ['bpv7', 'bpbis-00', 'cbor-00']

export function block(type, flags = 0, data = 'data') {
  return { type, flags, data: Buffer.from(data) }
}

export function typesOf(bundle) {
  return bundle.blocks.map(({ type }) => type)
}

/** The bundle with some fields of its primary block changed, as no source of ours would write it. */
export function withPrimary(bundle, fields) {
  return { ...bundle, primary: { ...bundle.primary, ...fields, wire: undefined } }
}

/** The same for its other blocks. `change` gives the fields to replace. */
export function withEachBlock(bundle, change) {
  const blocks = bundle.blocks.map((each, index) => ({
    ...each,
    ...change(each, index),
    wire: undefined,
  }))
  return { ...bundle, blocks }
}

export function withoutCrcs(bundle) {
  return withEachBlock(withPrimary(bundle, { crcType: 0 }), () => ({ crcType: 0 }))
}

/** A BIB or BCB, as far as its list of targets. Numbers must be below 24. */
export function securityBlock(type, ...targets) {
  return block(type, 0, [0x80 + targets.length, ...targets, 1, 0])
}

export const SUPERSEDING_BLOCKS = [
  { rule: { type: 'keep', count: 5 }, cookie: 300 },
  { rule: { type: 'window', seconds: 600 }, signature: Buffer.from('signature') },
  { rule: { type: 'vector', sequence: 200, obsoletesUpTo: 100, obsoletes: [150, 199] }, cookie: 1 },
]

export function sampleRecords(format) {
  const whole = { source: 'ipn:10.1', creationTime: 820_540_800, sequence: 7 }
  const part = { ...whole, source: 'dtn://field/app', fragment: { offset: 600, length: 300 } }
  const timeMs = DTN_EPOCH_MS + 820_540_801_000
  const reports = [whole, part].map((subject) => ({
    kind: 'status-report',
    assertions: ['received', 'deleted'].map((status) => ({ status, timeMs })),
    reason: Reason.noRoute,
    subject,
  }))
  const runs = [
    { accepted: true, sequence: 4, first: 10, count: 3 },
    { accepted: true, sequence: 4, first: 20, count: 1000 },
    { accepted: false, sequence: 'ipn:20.1', first: 0, count: 1 },
  ]
  const signals = [whole, part].map((subject) => ({
    kind: 'custody-signal',
    succeeded: true,
    reason: 0,
    timeMs,
    subject,
  }))
  return [
    ...reports,
    ...(format === 'bpv7' ? [{ kind: 'compressed-custody-signal', runs }] : signals),
  ]
}

/** Bundles that between them use every field and kind of block of a format. */
export function sampleBundles(format) {
  const { abilities, forHop, fragment, encodeRecord } = FORMATS[format]
  const rich = makeBundle(format, {
    source: 'dtn://field/app',
    reportTo: 'dtn://field/reports',
    flags: BundleFlag.singleton | BundleFlag.reportDelivered,
    creationTime: abilities.hopBlocks ? 0 : 820_540_800,
    hopLimit: 30,
    crcBits: 16,
    flowLabel: Buffer.from('video'),
    blocks: [
      block(210, BlockFlag.replicate, encodeSuperseding(SUPERSEDING_BLOCKS[2])),
      block(211, 0, 'photo.jpg'),
      block(200, BlockFlag.discardIfUnprocessed),
    ],
  })
  const relayed = forHop(rich, hop({ previousNode: 'ipn:15.0', dwellMs: 5000 }))
  const records = sampleRecords(format).map((record) =>
    makeBundle(format, { flags: BundleFlag.adminRecord, payload: encodeRecord(record) }),
  )
  return [
    makeBundle(format),
    makeBundle(format, { custody: custodian('ipn:10.0', 9) }),
    rich,
    relayed,
    fragment(relayed, 1, Buffer.from('ell')),
    ...records,
  ]
}

export function sampleBytes(format) {
  return sampleBundles(format).map(bytesOf)
}
