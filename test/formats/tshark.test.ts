import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { bundleBytes, hex, readBundle } from '../support/bundles'
import { scratchFolder } from '../support/folders'
import { missingTshark } from '../support/requires'
import { sampleBytes } from './samples'

/** Big-endian pcap, with raw IPv4 packets. */
const PCAP_HEADER = hex('a1b2c3d4 0002 0004 00000000 00000000 0000ffff 00000065')
/** Loopback to loopback, port 4556, with both lengths left as 0. */
const IP_AND_UDP = hex('4500 0000 00000000 4011 0000 7f000001 7f000001 11cc 11cc 0000 0000')

const EXPERT_WARNING = 0x60_0000
const EXPERT_UNDECODED = 0x0500_0000

function packetOf(bundle) {
  const packet = Buffer.concat([Buffer.alloc(16), IP_AND_UDP, bundle])
  const length = IP_AND_UDP.length + bundle.length
  packet.writeUInt32BE(length, 8)
  packet.writeUInt32BE(length, 12)
  packet.writeUInt16BE(length, 16 + 2)
  packet.writeUInt16BE(length - 20, 16 + 24)
  return packet
}

/** For each bundle, the values of each field, and tshark's complaints. */
function dissect(bundles, fields) {
  const file = join(scratchFolder(), 'bundles.pcap')
  writeFileSync(file, Buffer.concat([PCAP_HEADER, ...bundles.map(packetOf)]))
  const expert = ['_ws.expert.severity', '_ws.expert.group', '_ws.expert.message']
  const options = [...fields, ...expert].flatMap((field) => ['-e', field])
  const json = execFileSync('tshark', ['-n', '-r', file, '-T', 'json', ...options], {
    stdio: 'pipe',
  })
  return JSON.parse(json).map(({ _source: { layers } }) => {
    const [severities, groups, messages] = expert.map((field) => layers[field] ?? [])
    // It calls a payload or a private block that it has no dissector for "undecoded".
    const complaints = messages.filter(
      (_, index) =>
        severities[index] >= EXPERT_WARNING && Number(groups[index]) !== EXPERT_UNDECODED,
    )
    return { ...layers, complaints }
  })
}

describe.skipIf(missingTshark())('tshark', () => {
  test('reads our bpv7 bundles and reports, and finds every CRC good', () => {
    const bundles = sampleBytes('bpv7')
    const packets = dissect(bundles, [
      'bpv7.primary.src_uri',
      'bpv7.crc_status',
      'bpv7.canonical.type_code',
      'bpv7.status_rep.reason_code',
      'bpv7.bundle_age.time',
      'bpv7.previous_node.uri',
    ])
    expect(packets).toHaveLength(bundles.length)
    packets.forEach((packet, index) => {
      const { primary, blocks } = readBundle(bundles[index])
      expect(packet).toMatchObject({
        complaints: [],
        'bpv7.primary.src_uri': [primary.source],
        'bpv7.canonical.type_code': blocks.map(({ type }) => String(type)),
        'bpv7.crc_status': [primary, ...blocks].filter(({ crcType }) => crcType > 0).map(() => '1'),
      })
    })
    expect(packets[3]).toMatchObject({
      'bpv7.bundle_age.time': ['5000'],
      'bpv7.previous_node.uri': ['ipn:15.0'],
    })
    expect(packets[6]['bpv7.status_rep.reason_code']).toEqual(['6'])
  })

  test('reads our bpv6 bundles, reports and signals', () => {
    const bundles = sampleBytes('bpv6')
    const packets = dissect(bundles, [
      'bundle.primary.source',
      'bundle.payload.length',
      'bundle.admin.endpoint_id',
      'bundle.custody_trf_succ_flg',
    ])
    expect(packets).toHaveLength(bundles.length)
    packets.forEach((packet, index) => {
      const { primary, payload } = readBundle(bundles[index])
      expect(packet).toMatchObject({
        complaints: [],
        'bundle.primary.source': [primary.source.slice(4)],
        'bundle.payload.length': [String(payload.length)],
      })
    })
    expect(packets[6]['bundle.admin.endpoint_id']).toEqual(['dtn://field/app'])
    expect(packets[7]['bundle.custody_trf_succ_flg']).toEqual([expect.stringMatching(/^(1|True)$/)])
  })

  test('does complain of a damaged bundle', () => {
    const bytes = bundleBytes('bpv7')
    bytes[bytes.indexOf('hello')] ^= 1
    expect(dissect([bytes], [])[0].complaints).not.toEqual([])
  })
})
