import { describe, expect, test } from 'vitest'
import { BlockFlag, BundleFlag, FORMAT_NAMES } from '../../src-main/bundle/bundle'
import { MAX_UINT64 } from '../../src-main/bundle/uint'
import { FORMATS } from '../../src-main/formats'
import { bytesOf, custodian, hex, hop, makeBundle, readBundle } from '../support/bundles'
import {
  block,
  FORMATS_WITH_HOP_BLOCKS,
  securityBlock,
  typesOf,
  withEachBlock,
  withPrimary,
} from './samples'

/** What the next node reads, which must be what this node believes that it sent. */
function relayed(bundle, changes = {}) {
  const sent = FORMATS[bundle.format].forHop(readBundle(bytesOf(bundle)), hop(changes))
  const read = readBundle(bytesOf(sent))
  const { previousNode, ageMs, hopCount, custodians, custodyTag } = sent
  expect(read).toMatchObject({ previousNode, ageMs, hopCount, custodians, custodyTag })
  expect(read.primary.flags).toBe(sent.primary.flags)
  return read
}

describe.each(FORMAT_NAMES)('a relay of %s', (format) => {
  const blocks = [block(200), block(201, BlockFlag.discardIfUnprocessed)]

  test('leaves the primary block and processed blocks as they came', () => {
    const bundle = makeBundle(format, { blocks })
    expect(bytesOf(relayed(bundle, { processed: () => true }))).toEqual(bytesOf(bundle))
  })

  test('discards or marks a block that it could not process', () => {
    const next = relayed(makeBundle(format, { blocks }))
    expect(typesOf(next)).toEqual([200, 1])
    const canMark = format === 'bpv6' || format === 'bpbis-00'
    expect(next.blocks[0].flags).toBe(canMark ? BlockFlag.forwardedUnprocessed : 0)
  })

  test('names itself as custodian only when it takes custody', () => {
    const bundle = makeBundle(format, { custody: custodian('ipn:10.0', 1) })
    expect(relayed(bundle).custodians).toEqual(['ipn:10.0'])
    expect(relayed(bundle, { custody: custodian('dtn://relay/', 8) }).custodians).toEqual([
      'dtn://relay/',
    ])
  })

  test('passes on flag bits that it does not know', () => {
    const wireFlags = format === 'cbor-00' ? 0xe000 : 2n ** 63n + 2n ** 31n + 2n ** 26n
    const bundle = withPrimary(makeBundle(format, { flags: 0, priority: 0 }), { wireFlags })
    const next = relayed(FORMATS[format].fragment(bundle, 0, Buffer.from('he')), {
      custody: custodian('ipn:15.0'),
    })
    expect(BigInt(next.primary.wireFlags) & BigInt(wireFlags)).toBe(BigInt(wireFlags))
    expect(next.primary.flags).toBe(BundleFlag.fragment)
  })
})

describe.each(FORMATS_WITH_HOP_BLOCKS)('a relay of %s', (format) => {
  const bundle = makeBundle(format, { creationTime: 0, hopLimit: 30 })

  test('counts the hop, adds its dwell, and puts its name first', () => {
    const once = relayed(bundle, { previousNode: 'ipn:15.0', dwellMs: 2000 })
    const twice = relayed(once, { previousNode: 'dtn://relay/', dwellMs: 90_000 })
    expect(twice).toMatchObject({
      previousNode: 'dtn://relay/',
      ageMs: 92_000,
      hopCount: { limit: 30, count: 2 },
    })
    expect(twice.blocks.map(({ role }) => role)).toEqual([
      'previous-node',
      'age',
      'hop-count',
      'payload',
    ])
    expect(relayed(twice).previousNode).toBeUndefined()
  })

  test('never makes a bundle younger', () => {
    expect(relayed(bundle, { dwellMs: -5000 }).ageMs).toBe(0)
  })

  test('gives the blocks that it adds numbers of their own', () => {
    for (const count of [0, 3, 1]) {
      const crowded = makeBundle(format, { blocks: new Array(count).fill(block(200)) })
      const next = relayed(crowded, { previousNode: 'ipn:15.0', custody: custodian('ipn:15.0') })
      expect(new Set(next.blocks.map(({ number }) => number)).size).toBe(count + 3)
    }
  })

  test('asks for no report about a block that it adds to a status report', () => {
    const report = makeBundle(format, { flags: BundleFlag.adminRecord })
    expect(relayed(report, { previousNode: 'ipn:15.0' }).blocks[0].flags).toBe(0)
  })
})

describe('a relay of bpv7', () => {
  test('keeps the number, flags and kind of CRC of each hop count that it changes', () => {
    const bundle = makeBundle('bpv7', { hopLimit: 30 })
    for (const fields of [
      {},
      { crcType: 1 },
      { crcType: 1, number: 9 },
      { crcType: 1, number: 9, flags: 0 },
      { crcType: 0 },
    ]) {
      const next = relayed(withEachBlock(bundle, ({ type }) => type === 10 && fields))
      expect(next.blocks[0]).toMatchObject({
        crcType: 2,
        number: 2,
        flags: BlockFlag.replicate,
        ...fields,
      })
      expect(next.hopCount.count).toBe(1)
    }
  })

  test('writes no CRC on a block flagged 0x10, which ION would fail', () => {
    const fromHdtn = withEachBlock(
      makeBundle('bpv7', { hopLimit: 100 }),
      ({ type }) => type === 10 && { flags: BlockFlag.discardIfUnprocessed },
    )
    expect(relayed(fromHdtn).blocks[0]).toMatchObject({ wireFlags: 0x10, crcType: 0 })
    const ours = makeBundle('bpv7', { blocks: [block(200, BlockFlag.discardIfUnprocessed)] })
    expect(ours.blocks[0].crcType).toBe(0)
  })

  test('stops a hop count at 2^64 - 1', () => {
    const bundle = makeBundle('bpv7', { blocks: [block(10, 0, hex('8201 1bffffffffffffffff'))] })
    expect(relayed(bundle).hopCount.count).toBe(MAX_UINT64)
  })

  test.each([11, 12])('leaves alone the blocks that a block of type %d targets', (type) => {
    const blocks = [
      block(6, 0, hex('8202820900')),
      block(200, BlockFlag.discardIfUnprocessed),
      securityBlock(type, 2, 3, 4, 5, 6),
    ]
    const bundle = makeBundle('bpv7', {
      creationTime: 0,
      hopLimit: 9,
      custody: custodian('ipn:10.0'),
      blocks,
    })
    const next = relayed(bundle, {
      previousNode: 'ipn:15.0',
      dwellMs: 500,
      custody: custodian('ipn:15.0'),
    })
    expect(bytesOf(next)).toEqual(bytesOf(bundle))
  })

  test('does not take a number that a BCB cites, though that block is in another fragment', () => {
    const bundle = makeBundle('bpv7', { blocks: [securityBlock(12, 3)] })
    expect(relayed(bundle, { previousNode: 'ipn:15.0' }).blocks[0].number).toBe(4)
  })

  test("takes custody beside HDTN's block 13", () => {
    const next = relayed(makeBundle('bpv7', { blocks: [block(13, 0, hex('02'))] }), {
      custody: custodian('ipn:15.0', 4),
    })
    expect(next.blocks.map(({ role }) => role)).toEqual(['custodian', 'unknown', 'payload'])
  })

  test('adds no custody block to a fragment', () => {
    const part = FORMATS.bpv7.fragment(makeBundle('bpv7'), 0, Buffer.from('he'))
    expect(typesOf(relayed(part, { custody: custodian('ipn:15.0') }))).toEqual([1])
  })
})

test.each(['bpv6', 'bpbis-00'])(
  'a relay of %s moves "last block" when it discards the last',
  (format) => {
    const bundle = makeBundle(format, { blocks: [block(200, BlockFlag.discardIfUnprocessed)] })
    const trailing = { ...bundle, blocks: bundle.blocks.toReversed() }
    expect(readBundle(bytesOf(trailing)).blocks.map(({ wireFlags }) => wireFlags)).toEqual([
      0, 0x18,
    ])
    expect(relayed(trailing).blocks).toMatchObject([{ type: 1, wireFlags: 0x08 }])
  },
)
