import { describe, expect, test } from 'vitest'
import { BundleFlag, FORMAT_NAMES } from '../../src-main/bundle/bundle'
import { LIMITS } from '../../src-main/bundle/limits'
import { FORMATS } from '../../src-main/formats'
import { decodeBundle } from '../../src-main/formats/decode'
import {
  bundleBytes,
  bytesOf,
  custodian,
  hex,
  makeBundle,
  readBundle,
  streamed,
} from '../support/bundles'
import {
  block,
  FORMATS_WITH_HOP_BLOCKS,
  securityBlock,
  withEachBlock,
  withoutCrcs,
  withPrimary,
} from './samples'

const faultIn = (bundle) => decodeBundle(bytesOf(bundle)).fault

function damaged(bytes, at) {
  const copy = Buffer.from(bytes)
  copy[at] ^= 0x04
  return copy
}

test.each([
  ['', /it is empty/],
  ['504b0304', /starts with 0x50/],
  ['9f 88 06', /version .* is 6/],
  ['9f 88 07 00 03', /CRC type .* is 3/],
  ['9f 89 07 00 00', /should have 8 items, but has 9/],
  ['9f 88 07 00 00 82 03 00', /destination at byte 5 uses URI scheme number 3/],
  ['9f 88 07 00 00 82 01 01', /dtn number other than 0/],
  ['9f 88 07 00 00 82 01 62 2f1b', /not printable/],
  ['9f 88 07 00 00 82 01 62 c328', /not printable/],
  ['9f 88 07 00 00 82 01 790400', /longer than 1023 bytes/],
  ['9f 88 07 00 00 82 02 83 1b0000000100000000 01 01', /more than 32 bits/],
  ['06 10 0b 0201 0101 0000 0000 01 00 3c 00 01 08 00', /states 11 bytes, but has 12/],
  ['06 10 0e 0009 0000 0000 0000 01 00 3c 02 6100 01 08 00', /destination .* offset 9/],
  ['06 10 0c 0201 0101 0000 0000 01 00 3c 00 c8 08 00', /without a payload block/],
  ['06 10 0c 0201 0101 0000 0000 01 00 3c 00 01 00 00 01 08 00', /more than one payload/],
  ['06 10 0c 0201 0101 0000 0000 01 00 3c 00 01 08 ffffffffffff7f', /above the limit/],
  ['06 10 0c 0201 0101 0000 0000 01 00 3c 00 c8 40 8201', /EID references above the limit/],
  ['700c 00 021401 020a01 00 01 07 3c 00 01 01 08 00', /has number 1, not 0/],
])('the bytes "%s" get a message that names the cause', (text, message) => {
  expect(decodeBundle(hex(text)).fault.message).toMatch(message)
})

describe.each(FORMAT_NAMES)('%s', (format) => {
  const bundle = makeBundle(format, { blocks: [block(200)] })

  test('is read without a copy of the payload, and cut around it', () => {
    const bytes = bytesOf(bundle)
    const { bundle: read, frame } = decodeBundle(bytes)
    expect(frame.payload).toBe(read.payload)
    expect(FORMATS[format].encode(read).payload).toBe(read.payload)
    expect(Buffer.concat([frame.head, frame.payload, frame.tail])).toEqual(bytes)
    bytes[frame.head.length] = 0x6a
    expect(read.payload.toString()).toBe('jello')
  })

  test('is refused when bytes follow its end', () => {
    expect(decodeBundle(Buffer.concat([bytesOf(bundle), hex('0000')])).fault.message).toMatch(
      /2 more bytes/,
    )
  })

  test('is refused when a fragment reaches beyond its total length', () => {
    const part = FORMATS[format].fragment(bundle, 1, Buffer.from('ello'))
    expect(faultIn(withPrimary(part, { fragment: { offset: 2, totalLength: 5 } }))).toMatchObject({
      field: 'fragment offset',
    })
  })

  test('is refused by the limit when it has too many blocks', () => {
    const extra = Array.from({ length: LIMITS.blocksPerBundle }, (_, index) => ({
      ...bundle.blocks[0],
      number: format === 'bpv6' ? undefined : 10 + index,
    }))
    const blocks = [...extra, bundle.blocks[1]]
    expect(faultIn({ ...bundle, blocks: blocks.slice(1) })).toBeUndefined()
    expect(faultIn({ ...bundle, blocks })).toMatchObject({ code: 'limit-exceeded' })
  })

  test('is refused by the limit when its blocks are too large, in memory or on disk', async () => {
    const bytes = bytesOf(
      withEachBlock(
        bundle,
        ({ type }) => type === 200 && { data: Buffer.alloc(LIMITS.envelopeBytes) },
      ),
    )
    expect(decodeBundle(bytes).fault).toMatchObject({ code: 'limit-exceeded' })
    expect((await decodeBundle(streamed(bytes))).fault).toMatchObject({ code: 'limit-exceeded' })
  })

  test('that is cut short still names its source and custodian', () => {
    const bytes = bundleBytes(format, { custody: custodian('ipn:10.0', 3) })
    const { fault, salvaged } = decodeBundle(bytes.subarray(0, bytes.indexOf('hello') + 2))
    expect(fault).toMatchObject({ code: 'truncated', field: 'payload' })
    expect(salvaged).toMatchObject({
      format,
      primary: { source: 'ipn:10.1' },
      custodians: ['ipn:10.0'],
    })
    expect(salvaged.primary.flags & BundleFlag.custodyRequested).toBeTruthy()
  })

  test("a record's request for reports is ignored, with a warning", () => {
    const read = readBundle(
      bytesOf(withPrimary(bundle, { flags: BundleFlag.adminRecord | BundleFlag.reportReceived })),
    )
    expect(read.primary.flags).toBe(BundleFlag.adminRecord)
    expect(read.warnings).toMatchObject([{ code: 'peer-deviation' }])
  })

  test('a stored frame whose payload has the wrong length is damaged', () => {
    const frame = { ...FORMATS[format].encode(bundle), payload: Buffer.from('hell') }
    expect(FORMATS[format].reopen(frame)).toMatchObject({ code: 'damaged' })
  })
})

describe('CRCs', () => {
  describe.each([
    ['bpv7', 1],
    ['bpv7', 2],
    ['cbor-00', 1],
    ['cbor-00', 2],
  ])('in %s, of type %d', (format, crcType) => {
    const bundle = withPrimary(makeBundle(format, { blocks: [block(200)] }), { crcType })
    const bytes = bytesOf(withEachBlock(bundle, () => ({ crcType })))

    test('catch damage to any byte', () => {
      expect(readBundle(bytes).blocks).toMatchObject([{ crcType }, { crcType }])
      for (const at of bytes.keys())
        expect(decodeBundle(damaged(bytes, at)), `byte ${at}`).toHaveProperty('fault')
    })

    test.each([
      ['data', 'extension block CRC'],
      ['hello', 'payload block CRC'],
    ])('name the block around "%s"', async (text, field) => {
      const input = damaged(bytes, bytes.indexOf(text))
      const outcome = decodeBundle(input)
      expect(outcome).toMatchObject({
        fault: { code: 'crc-mismatch', field },
        salvaged: { format },
      })
      expect((await decodeBundle(streamed(input))).fault).toEqual(outcome.fault)
    })
  })

  test.each(FORMATS_WITH_HOP_BLOCKS)(
    'nothing is believed of a damaged %s primary block',
    (format) => {
      const bytes = bundleBytes(format, { source: 'dtn://field/app' })
      expect(decodeBundle(damaged(bytes, bytes.indexOf('field')))).toMatchObject({
        fault: { code: 'crc-mismatch', field: 'primary block CRC' },
        salvaged: undefined,
      })
    },
  )

  test('a bpv7 primary block with none draws a warning, unless a BIB covers it', () => {
    const warningsWith = (blocks) =>
      readBundle(bytesOf(withoutCrcs(makeBundle('bpv7', { blocks })))).warnings
    expect(warningsWith([])).toMatchObject([{ code: 'no-primary-crc' }])
    expect(warningsWith([securityBlock(11, 1)])).toMatchObject([{ code: 'no-primary-crc' }])
    expect(warningsWith([securityBlock(11, 0, 1)])).toEqual([])
  })
})

describe.each(FORMATS_WITH_HOP_BLOCKS)('the blocks of %s', (format) => {
  const bundle = makeBundle(format, { hopLimit: 5, blocks: [block(200)] })
  const [hops, unknown, payload] = bundle.blocks

  test('must include an age block when the creation time is 0', () => {
    expect(faultIn(withPrimary(bundle, { creationTime: 0 })).message).toMatch(
      /creation time 0 and no age block/,
    )
  })

  test('may not share a number', () => {
    const blocks = [hops, { ...unknown, number: hops.number }, payload]
    expect(faultIn({ ...bundle, blocks })).toMatchObject({ field: 'block number' })
  })

  test('may not include two hop counts', () => {
    const blocks = [hops, { ...hops, number: 9 }, payload]
    expect(faultIn({ ...bundle, blocks }).message).toMatch(/more than one hop-count/)
  })

  test('must hold what their type says', () => {
    const blocks = [{ ...hops, data: hex('05') }, payload]
    expect(faultIn({ ...bundle, blocks }).field).toMatch(/^hop count/)
  })
})

describe('bpv7 blocks', () => {
  const read = (blocks) => readBundle(bundleBytes('bpv7', { blocks }))

  test('may not follow the payload', () => {
    const bundle = makeBundle('bpv7', { blocks: [block(200)] })
    expect(faultIn({ ...bundle, blocks: bundle.blocks.toReversed() }).message).toMatch(
      /must be the last/,
    )
  })

  test('of type 8 are unknown', () => {
    expect(read([block(8)]).blocks[0].role).toBe('unknown')
  })

  test.each(['02', '83010203', '830102820100', '8401028202820a0000'])(
    'of type 13 that hold %s are not custody blocks',
    (data) => {
      const bundle = read([block(13, 0, hex(data))])
      expect(bundle).toMatchObject({ custodians: [], custodyTag: undefined, primary: { flags: 0 } })
      expect(bundle.blocks[0].role).toBe('unknown')
    },
  )

  test('that a BCB targets are not read', () => {
    const bundle = read([block(7, 0, 'ciphertext'), securityBlock(12, 2), securityBlock(11, 1)])
    expect(bundle.blocks.map(({ role }) => role)).toEqual([
      'age',
      'confidentiality',
      'integrity',
      'payload',
    ])
    expect(bundle.ageMs).toBeUndefined()
  })
})

test("ION's status report, with a report-to endpoint and flag 0x40, is accepted without a warning", () => {
  const bundle = readBundle(
    bundleBytes('bpv7', {
      reportTo: 'ipn:10.0',
      flags: BundleFlag.adminRecord | BundleFlag.statusTime,
    }),
  )
  expect(bundle).toMatchObject({ primary: { wireFlags: 0x42 }, warnings: [] })
})
