import { expect, test } from 'vitest'
import {
  decodeSuperseding,
  encodeSuperseding,
  unsignedPart,
} from '../../src-main/formats/superseding-block'
import { hex } from '../support/bundles'

const vector = (sequence, obsoletesUpTo, ...obsoletes) => ({
  type: 'vector',
  sequence,
  obsoletesUpTo,
  obsoletes,
})

test.each([
  ['00 05', { rule: { type: 'keep', count: 5 } }],
  ['01 00 01', { rule: { type: 'keep', count: 1 }, cookie: 0 }],
  ['05 822c 8458', { rule: { type: 'window', seconds: 600 }, cookie: 300 }],
  ['08 01 00 00', { rule: vector(1, 0) }],
  [
    '0b 07 02 abcd 8148 64 02 8116 8147',
    { rule: vector(200, 100, 150, 199), cookie: 7, signature: hex('abcd') },
  ],
])('%s is as §3 of the draft lays it out', (text, block) => {
  expect(encodeSuperseding(block)).toEqual(hex(text))
  expect(decodeSuperseding(hex(text))).toEqual(block)
})

test('a signature covers the signed flag but not its own two fields', () => {
  const block = { rule: { type: 'keep', count: 5 }, cookie: 7 }
  expect(unsignedPart(block)).toEqual(hex('03 07 05'))
  expect(unsignedPart({ ...block, signature: hex('abcd') })).toEqual(hex('03 07 05'))
})

test('reserved flag bits are ignored', () => {
  expect(decodeSuperseding(hex('f0 05'))).toEqual({ rule: { type: 'keep', count: 5 } })
})

test.each([
  ['', 'truncated'],
  ['0c 01', 'unsupported'],
  ['00 05 00', 'malformed'],
  ['02 ff7f 00', 'truncated'],
  ['08 05 05 00', 'malformed'],
  ['08 05 01 01 05', 'malformed'],
  ['08 05 01 848001', 'limit-exceeded'],
])('"%s" is refused as %s', (text, code) => {
  expect(decodeSuperseding(hex(text))).toMatchObject({ code })
})
