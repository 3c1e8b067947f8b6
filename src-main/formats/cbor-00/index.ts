import { CBOR_VERSION } from '../common/cbor-fields'
import type { Codec, WirePrimary } from '../common/codec'
import { checkScheme } from '../common/endpoints'
import { formatOf } from '../common/format-of'
import { hasNoOtherCustodian } from '../common/fragments'
import { refuse } from '../wire/reader'
import * as blocks from './blocks'
import { LATEST_TIME } from './fields'
import { readRecord, writeRecord } from './records'

function completePrimary(primary: WirePrimary): WirePrimary {
  if (primary.creationTime <= LATEST_TIME) return primary
  const mend = "check this node's clock, or send it as bpv7"
  return refuse('invalid', `cbor-00 cannot carry a time after the year 2136: ${mend}.`, 'format')
}

export const CBOR_00_CODEC = {
  name: 'cbor-00',
  version: CBOR_VERSION,
  abilities: {
    timeUnitMs: 1000,
    flags: blocks.BUNDLE_FLAGS.carried,
    hopBlocks: true,
    flowLabel: true,
    custodySignals: 'by-identity',
    returnsOnFailure: false,
    bpsec: false,
  },
  bundleFlags: blocks.BUNDLE_FLAGS,
  blockFlags: blocks.BLOCK_FLAGS,
  crcs: blocks.CRCS,
  blockTypes: { custodian: 5, 'flow-label': 6, 'previous-node': 7, age: 8, 'hop-count': 9 },
  payloadNumber: 0,
  framing: 'cbor',
  blockData: blocks.BLOCK_DATA,
  checkEid: (eid, field) => checkScheme('cbor-00', eid, field),
  readPrimary: blocks.readPrimary,
  writePrimary: blocks.writePrimary,
  readBlockHead: blocks.readBlockHead,
  writeBlockHead: blocks.writeBlockHead,
  readRecord,
  writeRecord,
  completePrimary,
  mayFragment: hasNoOtherCustodian,
  trailingBlocksGoIn: 'first',
} satisfies Codec

export const CBOR_00 = formatOf(CBOR_00_CODEC)
