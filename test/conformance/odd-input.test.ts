import { REPORT_FLAGS } from '../../src-main/bundle/report-flags'
import { BlockFlag, BundleFlag, FORMAT_NAMES } from '../../src-main/bundle/bundle'
import { SUPERSEDING_BLOCK } from '../../src-main/bundle/private-types'
import { FORMATS } from '../../src-main/formats'
import { CUSTODY, foreign } from '../agent/arrivals'
import { fuzz } from '../fuzz/harness'
import { Network } from '../simulation/network'
import { bytesOf, custodian, hex, readBundle } from '../support/bundles'

/** With no CRCs, so that a changed byte reaches the agent. */
function unchecked(bytes) {
  const bundle = readBundle(bytes)
  const bare = (block) => ({ ...block, crcType: 0, wire: undefined })
  return bytesOf({ ...bundle, primary: bare(bundle.primary), blocks: bundle.blocks.map(bare) })
}

function seedsOf(format) {
  const blocks = [
    { type: SUPERSEDING_BLOCK, flags: BlockFlag.replicate, data: hex('01 07 02') },
    { type: 199, flags: BlockFlag.reportIfUnprocessed, data: hex('01') },
  ]
  const fields = { reportTo: 'ipn:2.0', flags: REPORT_FLAGS, hopLimit: 9, blocks }
  const custody = { flags: REPORT_FLAGS | CUSTODY.flags, custody: custodian('ipn:2.0') }
  const onward = { ...fields, destination: 'ipn:2.1', payload: 'x'.repeat(120) }
  const payload = FORMATS[format].encodeRecord({
    kind: 'status-report',
    assertions: [{ status: 'deleted', timeMs: Date.UTC(2026, 5, 1) }],
    reason: 1,
    subject: { source: 'ipn:1.0', creationTime: 1, sequence: 1 },
  })
  return [
    foreign(format, onward).bytes,
    foreign(format, onward).part(10, 100),
    foreign(format, { ...onward, ...custody }).bytes,
    foreign(format, { ...fields, ...custody, destination: 'ipn:1.2047' }).bytes,
    foreign(format, fields).part(0, 5),
    foreign(format, { destination: 'ipn:1.0', flags: BundleFlag.adminRecord, payload }).bytes,
  ].map(unchecked)
}

async function handle(bytes) {
  const network = new Network()
  const link = { maxBundleBytes: 160 }
  const { nodes } = await network.line(2, { statusReports: true }, { link })
  await nodes[0].inject(bytes)
  await network.run(100)
  for (const node of nodes) for (const id of node.ids()) await node.journey(id)
  if (network.failures.length > 0) throw network.failures[0]
}

fuzz('the agent, on any bundle', FORMAT_NAMES.flatMap(seedsOf), handle, 1500)
