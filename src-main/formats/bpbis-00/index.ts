import type { Codec } from '../common/codec'
import { SDNV_BLOCK_FLAGS } from '../common/early-flags'
import { checkScheme } from '../common/endpoints'
import { formatOf } from '../common/format-of'
import { hasNoOtherCustodian } from '../common/fragments'
import { readSdnvRecord, writeSdnvRecord, type RecordLayout } from '../common/sdnv-records'
import { readSdnv, writeSdnv } from '../sdnv'
import * as blocks from './blocks'
import { readEid, writeEid } from './eid'
import { compareInventory, inventoryOf } from './inventory'

const BLOCK_TYPES = { custodian: 5, 'flow-label': 6, 'previous-node': 7, age: 9, 'hop-count': 10 }
const RELAY_TYPES = [BLOCK_TYPES.custodian, BLOCK_TYPES['previous-node']]

/** draft-ietf-dtn-bpbis-00 §6.1: its records carry no times. */
const RECORD_LAYOUT: RecordLayout = {
  format: 'bpbis-00',
  flagBits: 3,
  hasLowBitSignals: false,
  readTime: () => undefined,
  writeTime: () => undefined,
  readSubject: (reader) => ({
    source: readEid(reader, 'subject source'),
    creationTime: readSdnv(reader, 'subject creation time'),
    sequence: readSdnv(reader, 'subject sequence number'),
  }),
  writeSubject(writer, { source, creationTime, sequence }) {
    writeEid(writer, source)
    writeSdnv(writer, creationTime)
    writeSdnv(writer, sequence)
  },
}

export const BPBIS_CODEC = {
  name: 'bpbis-00',
  version: blocks.VERSION,
  abilities: {
    timeUnitMs: 1000,
    flags: blocks.BUNDLE_FLAGS.carried,
    hopBlocks: true,
    flowLabel: true,
    custodySignals: 'by-identity',
    returnsOnFailure: true,
    bpsec: false,
  },
  bundleFlags: blocks.BUNDLE_FLAGS,
  blockFlags: SDNV_BLOCK_FLAGS,
  crcs: blocks.CRCS,
  blockTypes: BLOCK_TYPES,
  payloadNumber: 0,
  framing: 'sdnv',
  blockData: blocks.BLOCK_DATA,
  checkEid: (eid, field) => checkScheme('bpbis-00', eid, field),
  readPrimary: blocks.readPrimary,
  writePrimary: blocks.writePrimary,
  readBlockHead: blocks.readBlockHead,
  writeBlockHead: blocks.writeBlockHead,
  readRecord: (reader) => readSdnvRecord(RECORD_LAYOUT, reader),
  writeRecord: (writer, record, options) => writeSdnvRecord(RECORD_LAYOUT, writer, record, options),
  completePrimary: (primary, request, list) =>
    blocks.withPriority({ ...primary, inventory: inventoryOf(list) }, request.priority),
  warningsOf: (primary, list) => compareInventory(primary, list, RELAY_TYPES),
  mayFragment: hasNoOtherCustodian,
  trailingBlocksGoIn: 'first',
} satisfies Codec

export const BPBIS = formatOf(BPBIS_CODEC)
