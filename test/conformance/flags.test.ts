import { describe, expect, test } from 'vitest'
import { BlockFlag, BundleFlag, FORMAT_NAMES } from '../../src-main/bundle/bundle'
import { SUPERSEDING_BLOCK } from '../../src-main/bundle/private-types'
import { FORMATS } from '../../src-main/formats'
import { dataOn } from '../agent/arrivals'
import { testNetwork } from '../simulation/network'
import { bundleBytes, bytesOf, hex, makeBundle, readBundle } from '../support/bundles'

const GENERAL = { adminRecord: 1, doNotFragment: 2, ackRequested: 5 }
const EARLY = { ...GENERAL, custodyRequested: 3, singleton: 4 }
const SDNV_BLOCK = {
  replicate: 0,
  reportIfUnprocessed: 1,
  deleteBundleIfUnprocessed: 2,
  discardIfUnprocessed: 4,
}

/** Bit numbers from each specification, counted from the least significant. */
const BITS = {
  bpv7: {
    bundle: {
      ...GENERAL,
      statusTime: 6,
      reportReceived: 14,
      reportForwarded: 16,
      reportDelivered: 17,
      reportDeleted: 18,
    },
    block: SDNV_BLOCK,
  },
  bpv6: {
    bundle: {
      ...EARLY,
      reportReceived: 14,
      reportCustody: 15,
      reportForwarded: 16,
      reportDelivered: 17,
      reportDeleted: 18,
    },
    block: { ...SDNV_BLOCK, forwardedUnprocessed: 5 },
  },
  'bpbis-00': {
    bundle: {
      ...EARLY,
      critical: 6,
      bestEffort: 7,
      reliable: 8,
      reportReceived: 21,
      reportCustody: 22,
      reportForwarded: 23,
      reportDelivered: 24,
      reportDeleted: 25,
    },
    block: { ...SDNV_BLOCK, forwardedUnprocessed: 5 },
  },
  'cbor-00': {
    bundle: {
      ...EARLY,
      statusTime: 6,
      reportReceived: 8,
      reportCustody: 9,
      reportForwarded: 10,
      reportDelivered: 11,
      reportDeleted: 12,
    },
    block: {
      replicate: 0,
      discardIfUnprocessed: 1,
      reportIfUnprocessed: 2,
      deleteBundleIfUnprocessed: 3,
    },
  },
}

/** The number of the one bit that each flag turns on. */
function bitsOf(names, wireFlagsWith) {
  const bitOf = (name) => Math.log2(wireFlagsWith(name) - wireFlagsWith(undefined))
  return Object.fromEntries(Object.keys(names).map((name) => [name, bitOf(name)]))
}

describe.each(FORMAT_NAMES)('in %s', (format) => {
  const read = (fields) => readBundle(bundleBytes(format, fields))

  test('each bundle flag has the bit that its specification gives', () => {
    const wireFlagsWith = (name) => read({ flags: BundleFlag[name] ?? 0 }).primary.wireFlags
    expect(bitsOf(BITS[format].bundle, wireFlagsWith)).toEqual(BITS[format].bundle)
    const whole = makeBundle(format, { flags: 0 })
    const part = readBundle(bytesOf(FORMATS[format].fragment(whole, 0, hex('68'))))
    expect(part.primary.wireFlags - wireFlagsWith(undefined)).toBe(1)
  })

  test('each block flag has the bit that its specification gives', () => {
    const wireFlagsWith = (name) => {
      const { blocks } = read({
        blocks: [{ type: 199, flags: BlockFlag[name] ?? 0, data: hex('01') }],
      })
      return blocks.find(({ type }) => type === 199).wireFlags
    }
    expect(bitsOf(BITS[format].block, wireFlagsWith)).toEqual(BITS[format].block)
  })

  test('a superseding block asks for replication and for nothing else', async () => {
    const network = testNetwork()
    const { nodes, wires } = await network.line(3)
    await nodes[0].send('ipn:3.1', 'x', {
      format,
      superseding: { rule: { type: 'keep', count: 1 } },
    })
    await network.run()
    const flagsOn = (at) =>
      dataOn(wires[at], nodes[at])[0]
        .blocks.filter(({ type }) => type === SUPERSEDING_BLOCK)
        .map(({ wireFlags }) => wireFlags)
    expect([flagsOn(0), flagsOn(1)]).toEqual([[0x01], [0x01]])
  })
})

test.each(['bpbis-00', 'cbor-00'])('a %s flow label crosses a relay', async (format) => {
  const network = testNetwork()
  const { nodes, wires } = await network.line(3)
  await nodes[0].send('ipn:3.1', 'x', { format, flowLabel: Buffer.from('video') })
  await network.run()
  const { data } = dataOn(wires[1], nodes[1])[0].blocks.find(({ type }) => type === 6)
  expect(Buffer.from(data).toString()).toBe('video')
})
