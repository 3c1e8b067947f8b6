import { createHmac, randomBytes } from 'node:crypto'
import { decodeMultiple, encode } from 'cbor-x'
import { describe, expect, it } from 'vitest'
import { Reason } from '../../src-main/bundle/admin-record'
import { addBcb } from '../../src-main/security/bpsec/aes-gcm'
import { addBib } from '../../src-main/security/bpsec/hmac-sha2'
import { run } from '../../src-main/security/bpsec/steps'
import { bytesOf, hex, makeBundle, readBundle, streamed } from '../support/bundles'
import { FINAL, ORIGINAL, ORIGINAL_WITH_AGE, PLAINTEXT, PRIMARY, readExample } from './examples'
import { flipped, keyBytes, nodeWith, outcome, overWire } from './nodes'

const common = { number: 2, source: 'ipn:2.1', targets: [1], scope: 0 }
const iv = Buffer.from('Twelve121212')
const bib = (bundle, more) => run(addBib(bundle, { ...common, key: keyBytes('hmac'), ...more }))
const bcb = (bundle, more) =>
  run(addBcb(bundle, { ...common, iv, key: keyBytes('aes128'), ...more }))
const waypoint = { number: 3, source: 'ipn:3.0', targets: [0, 2], variant: 5 }

const EXAMPLES = [
  {
    name: 'A.1',
    rules: ['require-signed hmac'],
    produce: () => bib(readExample(ORIGINAL), { variant: 7 }),
  },
  {
    name: 'A.2',
    rules: ['require-encrypted wrapping'],
    produce: () => bcb(readExample(ORIGINAL), { wrappingKey: keyBytes('wrapping') }),
  },
  {
    name: 'A.3',
    rules: ['require-encrypted aes128', 'verify hmac'],
    produce: () =>
      bcb(bib(readBundle(ORIGINAL_WITH_AGE), { ...waypoint, primaryForm: 'byte-string' }), {
        number: 4,
      }),
  },
  {
    name: 'A.4',
    rules: ['require-encrypted aes256', 'require-signed hmac'],
    produce: () =>
      bcb(bib(readExample(ORIGINAL), { number: 3, variant: 6, scope: 7 }), {
        targets: [3, 1],
        scope: 7,
        key: keyBytes('aes256'),
      }),
  },
]

describe.each(EXAMPLES)('RFC 9173 example $name', ({ name, rules, produce }) => {
  it('is produced byte for byte', () => {
    expect(bytesOf(produce()).toString('hex')).toBe(FINAL[name].toString('hex'))
  })

  it('is delivered, and passes a checking relay untouched', () => {
    const bundle = readExample(FINAL[name])
    expect(outcome(nodeWith(...rules).deliver(bundle))).toBe(PLAINTEXT)
    expect(nodeWith(...rules).relay(bundle)).toBe(bundle)
  })

  it('fails with a changed payload', () => {
    const changed = readExample(flipped(FINAL[name], FINAL[name].length - 2))
    expect(outcome(nodeWith(...rules).deliver(changed))).toBe(Reason.failedSecurity)
  })
})

describe('a signature on other blocks than the payload', () => {
  it('holds over the bare primary block too, as erratum 9192 has it', () => {
    const signed = overWire(bib(readBundle(ORIGINAL_WITH_AGE), waypoint))
    const bare = createHmac('sha256', keyBytes('hmac')).update(hex(`00 ${PRIMARY}`))
    expect(bytesOf(signed).toString('hex')).toContain(bare.digest('hex'))
    expect(outcome(nodeWith('verify hmac').deliver(signed))).toBe(PLAINTEXT)
  })

  it.each([
    ['age', '4319012c', '4319012d'],
    ['lifetime', '1a000f4240', '1a000f4241'],
  ])('shows a changed %s', (_field, before, after) => {
    const changed = readBundle(hex(FINAL['A.3'].toString('hex').replace(before, after)))
    const node = nodeWith('verify aes128', 'verify hmac')
    expect(outcome(node.deliver(changed))).toBe(Reason.failedSecurity)
  })

  it('does not satisfy a rule', () => {
    const signed = overWire(bib(readBundle(ORIGINAL_WITH_AGE), waypoint))
    expect(outcome(nodeWith('require-signed hmac').deliver(signed))).toBe(Reason.missingSecurity)
  })
})

describe('encryption of another block than the payload', () => {
  const arrived = () => overWire(bcb(readBundle(ORIGINAL_WITH_AGE), { number: 3, targets: [2] }))

  it('is undone at the destination, which then reads the block', () => {
    expect(arrived().ageMs).toBeUndefined()
    const opened = nodeWith('verify aes128').deliver(arrived())
    expect(opened.ageMs).toBe(300)
    expect(bytesOf(opened)).toEqual(ORIGINAL_WITH_AGE)
  })

  it.each(['require-encrypted', 'require-signed'])('does not satisfy %s', (action) => {
    expect(outcome(nodeWith(`${action} aes128`).deliver(arrived()))).toBe(Reason.missingSecurity)
  })
})

const withBlock = (bundle, number, change) => ({
  ...bundle,
  blocks: bundle.blocks.map((block) =>
    block.number === number ? { ...block, ...change(block), wire: undefined } : block,
  ),
})

/** Edits the six items of a security block's data, with cbor-x. */
const edited = (bundle, edit, number = 2) =>
  withBlock(bundle, number, ({ data }) => {
    const [targets, id, flags, source, parameters, results] = decodeMultiple(Buffer.from(data))
    const items = { targets, id, flags, source, parameters, results }
    const changed = Object.values({ ...items, ...edit(items) }).filter((item) => item !== undefined)
    return { data: Buffer.concat(changed.map((item) => encode(item))) }
  })

const plain = () => makeBundle('bpv7', { payload: PLAINTEXT })

describe.each([
  ['HMAC 256/256', bib, 'hmac', { variant: 5 }],
  ['HMAC 384/384', bib, 'hmac', { variant: 6 }],
  ['HMAC 512/512', bib, 'hmac', { variant: 7 }],
  [
    'a wrapped HMAC key',
    bib,
    'a',
    { variant: 7, key: randomBytes(64), wrappingKey: keyBytes('a') },
  ],
  ['A128GCM with an IV of 8 bytes', bcb, 'aes128', { iv: randomBytes(8) }],
  ['A256GCM with an IV of 16 bytes', bcb, 'a', { iv: randomBytes(16), key: keyBytes('a') }],
  ['a wrapped AES key', bcb, 'bits192', { key: randomBytes(32), wrappingKey: keyBytes('bits192') }],
])('%s', (_name, add, key, options) => {
  it('binds just what each of the eight scopes says', () => {
    const node = nodeWith(`require-signed ${key}`)
    for (let scope = 0; scope < 8; scope++) {
      const bundle = overWire(add(plain(), { ...options, scope }))
      const reflagged = (number) => withBlock(bundle, number, ({ flags }) => ({ flags: flags ^ 2 }))
      const outcomes = [
        bundle,
        withBlock(bundle, 1, () => ({ wireFlags: 0x40 })),
        { ...bundle, primary: { ...bundle.primary, sequence: 99, wire: undefined } },
        reflagged(1),
        reflagged(2),
      ].map((each) => outcome(node.deliver(overWire(each))))
      const bound = [1, 2, 4].map((bit) => (scope & bit ? Reason.failedSecurity : PLAINTEXT))
      expect(outcomes).toEqual([PLAINTEXT, PLAINTEXT, ...bound])
    }
  })
})

describe('a block from another agent', () => {
  const signed = () => bib(plain(), { variant: 6, scope: 7 })
  const encrypted = () => bcb(plain(), { key: keyBytes('aes256'), scope: 7 })
  const node = nodeWith('verify hmac', 'verify aes256')

  it('may leave out the parameters that have defaults', () => {
    const bare = edited(signed(), () => ({ flags: 0, parameters: undefined }))
    const ivOnly = edited(encrypted(), ({ parameters }) => ({ parameters: parameters.slice(0, 1) }))
    expect([bare, ivOnly].map(node.deliver).map(outcome)).toEqual([PLAINTEXT, PLAINTEXT])
  })

  it('may put the tag after the ciphertext', async () => {
    const bundle = encrypted()
    const [[[, tag]]] = decodeMultiple(Buffer.from(bundle.blocks[0].data))[5]
    const tagless = edited(bundle, () => ({ results: [[]] }))
    const payload = Buffer.concat([bundle.payload, tag])
    expect(outcome(overWire(node.deliver({ ...tagless, payload })))).toBe(PLAINTEXT)
    const opened = await node.deliver({ ...tagless, payload: streamed(payload) })
    expect(String(await opened.payload.read(0, opened.payload.length))).toBe(PLAINTEXT)
    expect(outcome(node.deliver({ ...tagless, payload: tag.subarray(1) }))).toBe(13)
  })

  const short = ({ results }) => ({ results: [[[1, results[0][0][1].subarray(0, 4)]]] })
  const twice = ({ results }) => ({ targets: [1, 1], results: [...results, ...results] })
  it.each([
    ['an unknown context', signed, () => ({ id: 3 }), 13, /context at byte 2 is 3/],
    ['an unknown parameter', signed, () => ({ parameters: [[9, 0]] }), 13, /unknown ID 9/],
    ['an unknown SHA variant', signed, () => ({ parameters: [[1, 4]] }), 13, /SHA variant 4/],
    ['a scope of 17 bits', signed, () => ({ parameters: [[3, 65_543]] }), 13, /16 bits/],
    ['no targets', signed, () => ({ targets: [], results: [] }), 13, /0 entries/],
    ['no signature', signed, () => ({ results: [[]] }), 13, /no signature/],
    ['a shortened signature', signed, short, 15, /does not agree/],
    ['a shortened tag', encrypted, short, 13, /16 bytes/],
    ['no IV', encrypted, () => ({ parameters: [] }), 13, /no IV/],
    ['a number for an IV', encrypted, () => ({ parameters: [[1, 5]] }), 13, /number as its IV/],
    ['an unknown AES variant', encrypted, () => ({ parameters: [[2, 2]] }), 13, /AES variant 2/],
    ['a target that is not there', signed, () => ({ targets: [9] }), 16, /block 9/],
    ['a BIB as a BIB target', signed, () => ({ targets: [2] }), 16, /another security block/],
    ['a target signed twice', signed, twice, 16, /second time/],
    ['a target encrypted twice', encrypted, twice, 16, /second time/],
    ['the primary block as a BCB target', encrypted, () => ({ targets: [0] }), 16, /primary/],
    ['a BCB as a BCB target', encrypted, () => ({ targets: [2] }), 16, /confidentiality/],
  ])('fails with %s', (_what, make, edit, reason, words) => {
    expect(node.deliver(edited(make(), edit))).toEqual({
      reason,
      message: expect.stringMatching(words),
    })
  })
})
