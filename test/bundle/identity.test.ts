import { expect, test } from 'vitest'
import { formatId, identityOf, parseId, wholeId } from '../../src-main/bundle/identity'
import { MAX_UINT64 } from '../../src-main/bundle/uint'
import { FORMATS } from '../../src-main/formats'
import { makeBundle } from '../support/bundles'

test("a fragment's ID gives its offset and its own length", () => {
  const bundle = makeBundle('bpv7', { creationTime: 1000, sequence: 7 })
  const fragment = FORMATS.bpv7.fragment(bundle, 3, Buffer.from('lo'))
  expect([bundle, fragment].map((each) => formatId(identityOf(each)))).toEqual([
    'ipn:10.1-1000-7',
    'ipn:10.1-1000-7@3+2',
  ])
})

test.each(['ipn:10.1', 'dtn://a-1-2/b-3', 'dtn://a/~group', 'dtn://a/x-1-2@3+4', 'dtn://a/x~2'])(
  'an ID from %s reads back',
  (source) => {
    const whole = { source, creationTime: MAX_UINT64, sequence: 0 }
    const part = { ...whole, fragment: { offset: 2 ** 33, length: 5 } }
    for (const identity of [whole, part]) {
      for (const id of [formatId(identity), `${formatId(identity)}~2`]) {
        expect(parseId(id)).toEqual(identity)
        expect(wholeId(id)).toBe(formatId(whole))
      }
    }
  },
)

test.each([
  '',
  'ipn:10.1',
  'ipn:10.1-5',
  'ipn:10.1-5-x',
  'ipn:10.1-5-1@3',
  'ipn:10.1-18446744073709551616-1',
])('"%s" is not an ID', (text) => {
  expect(parseId(text)).toBeUndefined()
})
