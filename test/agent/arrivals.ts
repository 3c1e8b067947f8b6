import { BundleFlag, DTN_EPOCH_MS } from '../../src-main/bundle/bundle'
import { formatId, identityOf } from '../../src-main/bundle/identity'
import { FORMATS } from '../../src-main/formats'
import { START_MS } from '../simulation/virtual-clock'
import { bytesOf, makeBundle, readBundle } from '../support/bundles'

export const CUSTODY = { flags: BundleFlag.custodyRequested }

/** A bundle that another agent made as the test began, from ipn:99.1 to ipn:1.1. */
export function foreign(format = 'bpv7', fields = {}) {
  const creationTime = (START_MS - DTN_EPOCH_MS) / FORMATS[format].abilities.timeUnitMs
  const ends = { source: 'ipn:99.1', destination: 'ipn:1.1' }
  const flags = BundleFlag.singleton | (fields.flags ?? 0)
  const bundle = makeBundle(format, { ...ends, creationTime, ...fields, flags })
  const part = (offset, length) =>
    bytesOf(
      FORMATS[format].fragment(bundle, offset, bundle.payload.subarray(offset, offset + length)),
    )
  return { bundle, bytes: bytesOf(bundle), id: formatId(identityOf(bundle)), part }
}

const isRecord = ({ primary }) => (primary.flags & BundleFlag.adminRecord) !== 0

export const isRecordBytes = (bytes) => isRecord(readBundle(bytes))

export function dataOn(wire, node) {
  return wire
    .sentBy(node)
    .map(readBundle)
    .filter((bundle) => !isRecord(bundle))
}

export function recordsOn(wire, node) {
  const records = wire.sentBy(node).map(readBundle).filter(isRecord)
  return records.map(({ format, payload }) => FORMATS[format].decodeRecord(payload))
}

/** The records that a node has made and cannot send on. */
export async function recordsHeldBy({ stages }) {
  const bundles = (await stages.reader.read(stages.catalog.all.toArray())).filter(isRecord)
  return bundles.map(({ format, payload, primary }) => ({
    to: primary.destination,
    ...FORMATS[format].decodeRecord(payload),
  }))
}

export const statusesOf = (report) => report.assertions.map(({ status }) => status)
