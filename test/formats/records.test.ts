import { Decoder } from 'cbor-x'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Reason } from '../../src-main/bundle/admin-record'
import { DTN_EPOCH_MS } from '../../src-main/bundle/bundle'
import { LIMITS } from '../../src-main/bundle/limits'
import { MAX_UINT64 } from '../../src-main/bundle/uint'
import { FORMATS } from '../../src-main/formats'
import { hex } from '../support/bundles'

const whole = { source: 'ipn:10.1', creationTime: 1000, sequence: 7, fragment: undefined }
const part = { ...whole, fragment: { offset: 600, length: 20 } }
const at = (dtnMs) => (dtnMs === undefined ? undefined : DTN_EPOCH_MS + dtnMs)

function report(subject, reason, times) {
  const assertions = Object.entries(times).map(([status, dtnMs]) => ({ status, timeMs: at(dtnMs) }))
  return { kind: 'status-report', assertions, reason, subject }
}

function signal(subject, succeeded, reason, dtnMs?) {
  return { kind: 'custody-signal', succeeded, reason, timeMs: at(dtnMs), subject }
}

const compressed = (...runs) => ({ kind: 'compressed-custody-signal', runs })
const run = (first, count, accepted = true, sequence = 4) => ({ accepted, sequence, first, count })

const V6_SUBJECT = '8768 07 08 69706e3a31302e31'
const DRAFT_SUBJECT = '8202820a01 82 1a000003e8 07'

test.each([
  [
    'bpv7',
    '8201 84 84 82f5 1907d0 81f4 81f5 81f4 00 8202820a01 82 1903e8 07',
    report(whole, 0, { received: 2000, delivered: undefined }),
  ],
  [
    'bpv7',
    '8201 86 84 81f4 81f4 81f4 81f5 09 8202820a01 82 1903e8 07 190258 14',
    report(part, 9, { deleted: undefined }),
  ],
  ['bpv7', '820d a1 01 81 83 04 0a 03', compressed(run(10, 3))],
  [
    'bpv7',
    '820d a2 01 81 83 04 0a 83 03 07 01  20 81 83 8202821401 00 02',
    compressed(run(10, 3), run(20, 1), run(0, 2, false, 'ipn:20.1')),
  ],
  [
    'bpv6',
    `10 03 00 02 bd8440 03 00 ${V6_SUBJECT}`,
    report(whole, 0, { received: 2001, custody: 3000 }),
  ],
  ['bpv6', `11 10 01 8458 14 02 00 ${V6_SUBJECT}`, report(part, 1, { deleted: 2000 })],
  ['bpv6', `20 80 02 00 ${V6_SUBJECT}`, signal(whole, true, 0, 2000)],
  ['bpv6', `21 03 8458 14 02 00 ${V6_SUBJECT}`, signal(part, false, 3, 2000)],
  [
    'bpbis-00',
    '08 03 00 020a01 8768 07',
    report(whole, 0, { received: undefined, custody: undefined }),
  ],
  ['bpbis-00', '09 10 04 8458 14 020a01 8768 07', report(part, 4, { deleted: undefined })],
  ['bpbis-00', '10 80 020a01 8768 07', signal(whole, true, 0)],
  ['bpbis-00', '11 06 8458 14 020a01 8768 07', signal(part, false, 6)],
  [
    'cbor-00',
    `8201 84 85 8100 8201 1a00000002 8100 8100 8100 00 ${DRAFT_SUBJECT}`,
    report(whole, 0, { custody: 2000 }),
  ],
  [
    'cbor-00',
    `8201 85 85 8100 8100 8100 8100 8201 1a00000000 01 ${DRAFT_SUBJECT} 82 190258 14`,
    report(part, 1, { deleted: undefined }),
  ],
  ['cbor-00', `8202 84 01 00 ${DRAFT_SUBJECT}`, signal(whole, true, 0)],
  ['cbor-00', `8202 85 00 04 ${DRAFT_SUBJECT} 82 190258 14`, signal(part, false, 4)],
])('the %s record %s is as its specification lays it out', (format, text, record) => {
  expect(FORMATS[format].encodeRecord(record)).toEqual(hex(text))
  expect(FORMATS[format].decodeRecord(hex(text))).toEqual(record)
  expect(FORMATS[format].decodeRecord(hex(text).subarray(0, -1))).toMatchObject({
    code: 'truncated',
  })
  expect(FORMATS[format].decodeRecord(hex(`${text} 00`))).toMatchObject({ code: 'malformed' })
})

test.each([
  ['bpv7', '8207 80', 7],
  ['bpv6', '40 80', 4],
  ['bpbis-00', 'f8', 31],
  ['cbor-00', '8203 00', 3],
])('an unknown %s record gives its type', (format, text, type) => {
  expect(FORMATS[format].decodeRecord(hex(text))).toEqual({ kind: 'unknown', type })
})

test('a record above the limit is refused unread', () => {
  expect(FORMATS.bpv7.decodeRecord(Buffer.alloc(LIMITS.adminRecordBytes + 1))).toMatchObject({
    code: 'limit-exceeded',
  })
})

describe.each(['bpv6', 'bpbis-00', 'cbor-00'])('%s writes its nearest reason', (format) => {
  const again = (record) => FORMATS[format].decodeRecord(FORMATS[format].encodeRecord(record))

  test.each([
    [Reason.hopLimitExceeded, Reason.noRoute],
    [Reason.trafficPared, Reason.depletedStorage],
    [Reason.blockUnsupported, Reason.blockUnintelligible],
    [Reason.failedSecurity, Reason.blockUnintelligible],
  ])('for code %d', (reason, nearest) => {
    expect(again(report(whole, reason, { deleted: 1000 })).reason).toBe(nearest)
  })

  test('so that a refusal is never read as an acceptance', () => {
    expect(again(signal(whole, false, Reason.lifetimeExpired))).toMatchObject({
      succeeded: false,
      reason: 0,
    })
  })
})

describe("IBR-DTN's custody signal", () => {
  const statusOf = (record) => FORMATS.bpv6.encodeRecord(record, { lowBitCustodySignal: true })[1]

  test('with status 0x01 is an acceptance', () => {
    expect(FORMATS.bpv6.decodeRecord(hex(`20 01 02 00 ${V6_SUBJECT}`))).toEqual(
      signal(whole, true, 0, 2000),
    )
  })

  test('is written its way on request', () => {
    expect(statusOf(signal(whole, true, 0))).toBe(0x01)
    expect(statusOf(signal(whole, false, Reason.depletedStorage))).toBe(0x08)
  })
})

test('a bpv7 report with statuses beyond the four is read', () => {
  const bytes = hex('8201 84 85 81f5 81f4 81f4 81f4 82f501 00 8202820a01 82 1903e8 07')
  expect(FORMATS.bpv7.decodeRecord(bytes)).toEqual(report(whole, 0, { received: undefined }))
})

describe('a compressed custody signal', () => {
  const { encodeRecord, decodeRecord } = FORMATS.bpv7

  test('is a map of dispositions to cbor-x', () => {
    const bytes = encodeRecord(compressed(run(5, 1, false), run(9, 2), run(1, 2), run(3, 1)))
    expect(new Decoder({ mapsAsObjects: false }).decode(bytes)).toEqual([
      13,
      new Map([
        [1, [[4, 1, [3, 5, 2]]]],
        [-1, [[4, 5, 1]]],
      ]),
    ])
  })

  test('names the same numbers however its runs are ordered or overlap', () => {
    const anyRun = fc.record({
      accepted: fc.boolean(),
      sequence: fc.constantFrom(1, 2, 'ipn:20.1'),
      first: fc.nat(40),
      count: fc.nat(6),
    })
    const numbersIn = (runs) =>
      new Set(
        runs.flatMap(({ accepted, sequence, first, count }) =>
          Array.from({ length: count }, (_, index) => `${accepted} ${sequence} ${first + index}`),
        ),
      )
    const property = fc.property(fc.array(anyRun, { maxLength: 30, size: 'max' }), (runs) => {
      expect(numbersIn(decodeRecord(encodeRecord(compressed(...runs))).runs)).toEqual(
        numbersIn(runs),
      )
    })
    fc.assert(property, { seed: 1 })
  })

  test('keeps a vast range as one run', () => {
    expect(decodeRecord(hex('820d a1 01 81 83 04 01 1bffffffffffffffff')).runs).toEqual([
      run(1, MAX_UINT64),
    ])
  })

  test('goes by the sign of a disposition that it does not know', () => {
    expect(decodeRecord(hex('820d a2 07 81 83040101 24 81 83040201')).runs).toEqual([
      run(1, 1),
      run(2, 1, false),
    ])
  })

  test.each([
    ['disposition 0', '00 81 83 04 01 01'],
    ['sequence ID 0', '01 81 83 00 01 01'],
    ['a length of 0', '01 81 83 04 01 00'],
    ['a gap of 0', '01 81 83 04 01 83 01 00 01'],
    ['a range of even length', '01 81 83 04 01 82 01 01'],
    ['an overflow', '01 81 83 04 02 1bffffffffffffffff'],
    ['a block source', '01 81 84 04 01 01 8202820a00'],
  ])('with %s is malformed', (_, text) => {
    expect(decodeRecord(hex(`820d a1 ${text}`))).toMatchObject({ code: 'malformed' })
  })
})
