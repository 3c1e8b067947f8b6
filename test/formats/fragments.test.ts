import { describe, expect, test } from 'vitest'
import { BlockFlag, BundleFlag, FORMAT_NAMES } from '../../src-main/bundle/bundle'
import { LIMITS } from '../../src-main/bundle/limits'
import { FORMATS } from '../../src-main/formats'
import { decodeBundle } from '../../src-main/formats/decode'
import { bytesOf, custodian, hex, hop, makeBundle, readBundle } from '../support/bundles'
import {
  block,
  FORMATS_WITH_HOP_BLOCKS,
  securityBlock,
  typesOf,
  withEachBlock,
  withoutCrcs,
  withPrimary,
} from './samples'

function cut(bundle, start, end) {
  const part = bundle.payload.subarray(start, end)
  return readBundle(bytesOf(FORMATS[bundle.format].fragment(bundle, start, part)))
}

function joined(first, last) {
  return readBundle(bytesOf(FORMATS[first.format].reassemble(first, last, Buffer.from('hello'))))
}

describe.each(FORMAT_NAMES)('fragments in %s', (format) => {
  const bundle = makeBundle(format, { blocks: [block(200), block(201, BlockFlag.replicate)] })

  test('carry every block in the first, and only those so flagged in the rest', () => {
    expect(typesOf(cut(bundle, 0, 2))).toEqual([200, 201, 1])
    expect(typesOf(cut(bundle, 2, 5))).toEqual([201, 1])
  })

  test('of a fragment are placed in the original', () => {
    const part = cut(cut(bundle, 1, 5), 2, 4)
    expect(part.primary.fragment).toEqual({ offset: 3, totalLength: 5 })
    expect(part.payload.toString()).toBe('lo')
  })

  test('have exact offsets above 4 GiB, up to a stated limit', () => {
    const place = { offset: 2 ** 39 + 1, totalLength: LIMITS.bundleBytes }
    const far = readBundle(bytesOf(withPrimary(cut(bundle, 0, 5), { fragment: place })))
    expect(cut(far, 2, 5).primary.fragment).toEqual({ ...place, offset: 2 ** 39 + 3 })
    const beyond = withPrimary(far, { fragment: { ...place, totalLength: 2 ** 53 - 1 } })
    expect(decodeBundle(bytesOf(beyond)).fault).toMatchObject({
      code: 'limit-exceeded',
      field: 'total length',
    })
  })

  test('are not allowed when the flags forbid them or the source is anonymous', () => {
    const { mayFragment } = FORMATS[format]
    expect(mayFragment(bundle, undefined)).toBe(true)
    expect(mayFragment(makeBundle(format, { flags: BundleFlag.doNotFragment }), undefined)).toBe(
      false,
    )
    expect(mayFragment(withPrimary(bundle, { source: 'dtn:none' }), undefined)).toBe(false)
  })
})

test.each([
  ['bpv7', false, false],
  ['bpv6', true, true],
  ['bpbis-00', true, false],
  ['cbor-00', true, false],
])(
  'a %s bundle in custody may be cut by its custodian: %s, by another node: %s',
  (format, byCustodian, byOther) => {
    const bundle = withPrimary(makeBundle(format, { custody: custodian('ipn:10.0') }), {
      flags: BundleFlag.custodyRequested,
    })
    expect(FORMATS[format].mayFragment(bundle, 'ipn:15.0')).toBe(byCustodian)
    expect(FORMATS[format].mayFragment(bundle, undefined)).toBe(byOther)
  },
)

test.each(FORMATS_WITH_HOP_BLOCKS)(
  'every %s fragment has the age, hop count and previous node, whatever their flags',
  (format) => {
    const bundle = withEachBlock(makeBundle(format, { creationTime: 0, hopLimit: 9 }), () => ({
      flags: 0,
    }))
    const leaving = FORMATS[format].forHop(bundle, hop({ previousNode: 'ipn:15.0', dwellMs: 7000 }))
    expect(cut(leaving, 3, 5)).toMatchObject({
      ageMs: 7000,
      hopCount: { count: 1 },
      previousNode: 'ipn:15.0',
    })
  },
)

test.each(['bpv6', 'bpbis-00', 'cbor-00'])('every %s fragment names the custodian', (format) => {
  expect(cut(makeBundle(format, { custody: custodian('ipn:10.0') }), 3, 5).custodians).toEqual([
    'ipn:10.0',
  ])
})

test.each([
  ['bpv6', [1], [1, 200]],
  ['bpbis-00', [1, 200], [1]],
])('a block after a %s payload goes in one fragment and comes back', (format, inFirst, inLast) => {
  const made = makeBundle(format, { blocks: [block(200)] })
  const bundle = { ...made, blocks: made.blocks.toReversed() }
  const [first, middle, last] = [cut(bundle, 0, 2), cut(bundle, 2, 3), cut(bundle, 3, 5)]
  expect([first, middle, last].map(typesOf)).toEqual([inFirst, [1], inLast])
  expect(bytesOf(joined(first, last))).toEqual(bytesOf(bundle))
})

describe('fragments in bpv7', () => {
  test('have a payload CRC-32C though their bundle had none', () => {
    expect(cut(withoutCrcs(makeBundle('bpv7')), 0, 2).blocks[0].crcType).toBe(2)
  })

  test('take the BCB along with an encrypted age block', () => {
    const bundle = makeBundle('bpv7', {
      blocks: [block(7, 0, 'ciphertext'), securityBlock(12, 2), block(200)],
    })
    expect(typesOf(cut(bundle, 2, 5))).toEqual([7, 12, 1])
  })

  test('never put a custody block into force, nor does their reassembly', () => {
    const plain = cut(makeBundle('bpv7', { blocks: [block(200), block(200)] }), 0, 5)
    const custody = { type: 13, data: hex('83 01 00 8202820a00') }
    const part = readBundle(bytesOf(withEachBlock(plain, ({ type }) => type === 200 && custody)))
    expect(part.custodians).toEqual([])
    expect(joined(part, part).custodians).toEqual([])
  })

  describe('from ION, with every extension block numbered 0', () => {
    const bundle = makeBundle('bpv7', {
      creationTime: 0,
      blocks: [block(6, 0, hex('8202820900')), block(193, 1)],
    })
    const part = readBundle(
      bytesOf(withEachBlock(cut(bundle, 0, 5), ({ type }) => type !== 1 && { number: 0 })),
    )

    test('are accepted with a warning', () => {
      expect(part).toMatchObject({
        ageMs: 0,
        previousNode: 'ipn:9.0',
        warnings: [{ code: 'peer-deviation' }],
      })
    })

    test.each([
      [
        'forwarded',
        () => readBundle(bytesOf(FORMATS.bpv7.forHop(part, hop({ previousNode: 'ipn:15.0' })))),
      ],
      ['cut again', () => cut(part, 1, 3)],
      ['reassembled', () => joined(part, part)],
    ])('are valid once %s', (_, change) => {
      expect(
        change()
          .blocks.map(({ number }) => number)
          .sort(),
      ).toEqual([1, 2, 3, 4])
    })
  })
})
