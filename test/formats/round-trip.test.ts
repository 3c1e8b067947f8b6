import { Decoder } from 'cbor-x'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { BundleFlag, FORMAT_NAMES } from '../../src-main/bundle/bundle'
import { ipnEid } from '../../src-main/bundle/eid'
import { toUint } from '../../src-main/bundle/uint'
import { FORMATS } from '../../src-main/formats'
import { decodeBundle } from '../../src-main/formats/decode'
import { bytesOf, makeBundle, readBundle } from '../support/bundles'

const RUNS = { seed: 1, numRuns: 150 }

const uint = fc
  .tuple(fc.bigInt(0n, 2n ** 64n - 1n), fc.bigInt(0n, 63n))
  .map(([value, shift]) => toUint(value >> shift))
const endpoint = fc.oneof(
  fc.tuple(uint, uint).map(([node, service]) => ipnEid(node || 1, service)),
  fc.stringMatching(/^dtn:\/\/[a-z0-9.-]{1,30}\/[!-~]{0,40}$/),
)

function requests(format) {
  return fc.record({
    source: endpoint,
    destination: endpoint,
    reportTo: fc.oneof(endpoint, fc.constant('dtn:none')),
    creationTime:
      format === 'cbor-00'
        ? fc.integer({ min: 1, max: 2 ** 32 - 1 })
        : uint.map((time) => time || 1),
    sequence: uint,
    lifetimeMs: fc.maxSafeNat(),
    flags: fc
      .nat(2 ** 15 - 1)
      .map((flags) => flags & ~(BundleFlag.adminRecord | BundleFlag.custodyRequested)),
    priority: fc.nat(127),
    hopLimit: fc.option(fc.integer({ min: 1, max: 255 }), { nil: undefined }),
    crcBits: fc.constantFrom(8, 16, 32),
    custody: fc.option(
      fc.record({ node: endpoint, tag: fc.record({ sequenceNumber: uint, sequenceId: uint }) }),
      { nil: undefined },
    ),
    blocks: fc.array(
      fc.record({
        type: fc.integer({ min: 192, max: 255 }),
        flags: fc.nat(15),
        data: fc.uint8Array({ maxLength: 300, size: 'max' }),
      }),
      { maxLength: 3 },
    ),
    payload: fc.uint8Array({ minLength: 1, maxLength: 400, size: 'max' }),
  })
}

/** All that a bundle says, apart from how it is written. */
function meaningOf({ format, primary, blocks, payload, hopCount, custodians, custodyTag }) {
  const {
    flags,
    priority,
    destination,
    source,
    reportTo,
    creationTime,
    sequence,
    lifetime,
    fragment,
  } = primary
  return {
    ...{ format, flags, priority, destination, source, reportTo, creationTime, sequence, lifetime },
    ...{
      fragment,
      hopCount,
      custodians,
      custodyTag,
      payload: Buffer.from(payload).toString('hex'),
    },
    blocks: blocks.map((block) => [
      block.role,
      block.type,
      block.number,
      block.flags,
      Buffer.from(block.data).toString('hex'),
    ]),
  }
}

describe.each(FORMAT_NAMES)('%s', (format) => {
  const { abilities, encode, reopen, fragment, reassemble } = FORMATS[format]

  test('what a source asks for is what the next node reads', () => {
    const property = fc.property(requests(format), (request) => {
      const bundle = makeBundle(format, request)
      const bytes = bytesOf(bundle)
      const read = readBundle(bytes)
      const { source, destination, reportTo, creationTime, sequence } = request
      expect(read.primary).toMatchObject({ source, destination, reportTo, creationTime, sequence })
      const carried = request.flags & abilities.flags & ~BundleFlag.fragment
      expect(read.primary.flags & carried).toBe(carried)
      expect(read.custodians).toEqual(request.custody ? [request.custody.node] : [])
      expect(read.warnings).toEqual([])
      expect(meaningOf(read)).toEqual(meaningOf(bundle))
      expect(meaningOf(reopen(encode(bundle)))).toEqual(meaningOf(bundle))
      expect(bytesOf(read).equals(bytes)).toBe(true)
      if (bytes[0] === 0x9f)
        expect(new Decoder().decode(bytes)).toHaveLength(bundle.blocks.length + 1)
    })
    fc.assert(property, RUNS)
  })

  test('a bundle cut anywhere and joined again has the same bytes', () => {
    const property = fc.property(requests(format), fc.nat(), (request, at) => {
      const bundle = makeBundle(format, { ...request, custody: undefined })
      const { payload } = bundle
      const cut = at % payload.length
      const first = readBundle(bytesOf(fragment(bundle, 0, payload.subarray(0, cut + 1))))
      const last = readBundle(bytesOf(fragment(bundle, cut, payload.subarray(cut))))
      expect(bytesOf(reassemble(first, last, payload)).equals(bytesOf(bundle))).toBe(true)
    })
    fc.assert(property, RUNS)
  })

  test('a bundle that is cut short anywhere is refused', () => {
    const property = fc.property(requests(format), fc.nat(), (request, at) => {
      const bytes = bytesOf(makeBundle(format, request))
      expect(decodeBundle(bytes.subarray(0, at % bytes.length))).toHaveProperty('fault')
    })
    fc.assert(property, RUNS)
  })
})
