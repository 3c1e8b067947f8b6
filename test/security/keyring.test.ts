import { generateKeyPairSync, randomBytes, X509Certificate } from 'node:crypto'
import { inspect } from 'node:util'
import { describe, expect, it } from 'vitest'
import { nodeIdsOf } from '../../src-main/links/tcp/certificate'
import { createCertificate } from '../../src-main/security/certificate'
import { openKeyring } from '../../src-main/security/keyring'
import { memoryKeyFiles } from '../support/memory-key-files'
import { authority, bundleEid, missingOpenssl, opensslWith } from './openssl'

const HEX = randomBytes(32).toString('hex')
const PASSPHRASE = 'lantern gravel ostrich seventy plume'
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 })
const pem = (key, type = 'spki', more = {}) => key.export({ type, format: 'pem', ...more })
const pasted = (text) => `\ufeff  Here it is:\r\n  ${text.replaceAll('\n', ' \r\n    ')}\r\n`
const fresh = () => openKeyring(memoryKeyFiles())
const refused = (promise, field, words) =>
  expect(promise).rejects.toMatchObject({ fault: { field, message: expect.stringMatching(words) } })

describe('the keyring', () => {
  it('has the same keys after a restart, less those removed', async () => {
    const files = memoryKeyFiles()
    const keyring = await openKeyring(files)
    const added = [
      await keyring.generateSigning(false),
      await keyring.trust('ipn:20.0', pem(rsa.publicKey)),
      await keyring.addShared('field team', { hex: HEX }),
    ]
    expect((await openKeyring(files)).list()).toEqual(added)
    for (const { kind, name } of added) await keyring.remove(kind, name)
    expect([keyring.list(), (await openKeyring(files)).list()]).toEqual([[], []])
    await refused(keyring.remove('shared', 'field team'), 'name', /no shared key/)
  })

  it('keeps its signing key unless told to replace it', async () => {
    const keyring = await fresh()
    const [first, second] = await Promise.all(
      [false, false].map((no) => keyring.generateSigning(no)),
    )
    expect(second).toEqual(first)
    expect((await keyring.generateSigning(true)).fingerprint).not.toBe(first.fingerprint)
  })

  it('does not use a key that could not be saved', async () => {
    const write = () => Promise.reject(new Error('disk full'))
    const keyring = await openKeyring({ ...memoryKeyFiles(), write })
    await expect(keyring.addShared('a', { hex: HEX })).rejects.toThrow('disk full')
    expect(keyring.list()).toEqual([])
  })

  it('shows no secret, even to a logger', async () => {
    const keyring = await fresh()
    await keyring.addShared('a', { hex: HEX })
    const errors = await Promise.allSettled([
      keyring.addShared('b', { hex: `${HEX}0` }),
      keyring.addShared('b', { hex: `${HEX}x` }),
    ])
    const everything = [keyring, keyring.list(), await keyring.describeTls('ipn:1.0'), errors]
    const shown = inspect(everything, { depth: null, showHidden: true }).replaceAll(' ', '')
    expect(shown).not.toContain(HEX.slice(0, 16))
    expect(shown).not.toContain('PRIVATE')
  })
})

describe('a trusted key', () => {
  it('is read however it was pasted', async () => {
    const keyring = await fresh()
    const plain = await keyring.trust('ipn:20.0', pem(rsa.publicKey))
    const texts = [pasted(pem(rsa.publicKey)), pem(rsa.publicKey, 'pkcs1').replaceAll('\n', ' ')]
    for (const text of texts) expect(await keyring.trust('ipn:20.0', text)).toEqual(plain)
  })

  it.each([
    ['nothing like a key', () => 'hello', /BEGIN PUBLIC KEY/],
    ['a private key', () => pem(rsa.privateKey, 'pkcs8'), /private key/],
    ['a key with a line missing', () => pem(rsa.publicKey).replace(/\n.*\n/, '\n'), /damaged/],
    ['an EC key', () => pem(generateKeyPairSync('ec', { namedCurve: 'P-256' }).publicKey), /RSA/],
    [
      'a short key',
      () => pem(generateKeyPairSync('rsa', { modulusLength: 512 }).publicKey),
      /2048/,
    ],
  ])('is refused when it is %s', async (_what, text, words) => {
    await refused((await fresh()).trust('ipn:20.0', text()), 'publicKey', words)
  })
})

describe('a shared key', () => {
  it('is the same on two nodes that type one passphrase, under any name', async () => {
    const here = await (await fresh()).addShared('a', { passphrase: `${PASSPHRASE} caf\u00e9` })
    const there = await (
      await fresh()
    ).addShared('b', { passphrase: ` ${PASSPHRASE}  cafe\u0301\n` })
    expect(there.fingerprint).toBe(here.fingerprint)
  })

  it.skipIf(missingOpenssl())('can be derived with openssl as the docs say', async () => {
    const phrase = PASSPHRASE.replaceAll(' ', '-')
    const salt = Buffer.from('Waystation BPSec key 1').toString('hex')
    const options = [`pass:${phrase}`, `hexsalt:${salt}`, 'n:65536', 'r:8', 'p:2']
    const hex = opensslWith().run(`kdf -keylen 32 -kdfopt ${options.join(' -kdfopt ')} SCRYPT`)
    const keyring = await fresh()
    expect(await keyring.addShared('a', { passphrase: phrase })).toEqual(
      await keyring.addShared('a', { hex }),
    )
  })

  it.each([
    'hunter2',
    'passwordpasswordpassword',
    'abcdefghijklmnopqrstuvwxyz',
    'qwertyuiop1234567890asdfgh',
    '8403917265038471926503',
    'correct horse correct horse',
  ])('is not made from the passphrase "%s"', async (passphrase) => {
    await refused((await fresh()).addShared('a', { passphrase }), 'passphrase', /easy to guess/)
  })

  it.each([
    [{ hex: 'abcd' }, 'hex', /4 digits/],
    [{ hex: 'g'.repeat(32) }, 'hex', /0 to 9/],
    [{ hex: '0'.repeat(64) }, 'hex', /repeated/],
    [{}, 'passphrase', /either/],
    [{ hex: HEX, passphrase: PASSPHRASE }, 'passphrase', /not both/],
  ])('is refused for bad input %#', async (secret, field, words) => {
    await refused((await fresh()).addShared('a', secret), field, words)
  })

  it('is not replaced by another of the same name', async () => {
    const keyring = await fresh()
    const first = await keyring.addShared('a', { hex: HEX })
    await refused(keyring.addShared('a', { hex: '1a2b'.repeat(8) }), 'name', /already/)
    await refused(keyring.addShared('a\nb', { hex: HEX }), 'name', /one line/)
    expect(keyring.list()).toEqual([first])
  })
})

describe('the TLS identity', () => {
  it('is made once, and keeps its fingerprint when the node ID changes', async () => {
    const files = memoryKeyFiles()
    const keyring = await openKeyring(files)
    const [first, second] = await Promise.all([1, 2].map(() => keyring.describeTls('ipn:1.0')))
    expect(second).toEqual(first)
    const renamed = await keyring.describeTls('ipn:2.0')
    expect(renamed.fingerprint).toBe(first.fingerprint)
    expect(nodeIdsOf(new X509Certificate(renamed.certificate))).toEqual(['ipn:2.0'])
    expect(await (await openKeyring(files)).describeTls('ipn:2.0')).toEqual(renamed)
  })

  it('stays as it was when any part of an installation is wrong', async () => {
    const keyring = await fresh()
    const before = await keyring.tlsIdentity('ipn:1.0')
    const own = await createCertificate('ipn:1.0')
    const other = await createCertificate('ipn:2.0')
    const locked = pem(rsa.privateKey, 'pkcs8', { cipher: 'aes-256-cbc', passphrase: 'x' })
    const edwards = pem(generateKeyPairSync('ed25519').privateKey, 'pkcs8')
    for (const [input, field, words] of [
      [other, 'certificate', /names ipn:2\.0, and this is ipn:1\.0/],
      [{ ...own, privateKey: other.privateKey }, 'privateKey', /does not belong/],
      [{ ...own, privateKey: locked }, 'privateKey', /locked/],
      [{ ...own, privateKey: edwards }, 'privateKey', /P-256/],
      [{ certificate: own.certificate }, 'privateKey', /along with/],
      [{ ...own, authorities: [other.certificate] }, 'authorities[0]', /fingerprint/],
      [{}, 'certificate', /Give a certificate/],
    ]) {
      await refused(keyring.installTls('ipn:1.0', input), field, words)
    }
    expect(await keyring.tlsIdentity('ipn:1.0')).toEqual(before)
  })

  it.skipIf(missingOpenssl())(
    "can be an authority's, which outlives a slip in the node ID",
    async () => {
      const files = memoryKeyFiles()
      const ca = authority()
      const issued = ca.issue(bundleEid('ipn:1.0'), 'rsa:2048')
      await (
        await openKeyring(files)
      ).installTls('ipn:1.0', {
        certificate: pasted(issued.certificate),
        privateKey: pasted(issued.privateKey),
        authorities: [pasted(ca.certificate)],
      })

      const keyring = await openKeyring(files)
      const slip = await keyring.describeTls('ipn:11.0')
      expect(nodeIdsOf(new X509Certificate(slip.certificate))).toEqual(['ipn:11.0'])
      expect(slip.authorities).toMatchObject([{ subject: 'O=Mission, CN=Root' }])
      const identity = await keyring.tlsIdentity('ipn:1.0')
      expect(identity).toMatchObject({
        certificate: issued.certificate,
        authorities: [ca.certificate],
      })
      expect((await keyring.describeTls('ipn:1.0')).fingerprint).toBe(slip.fingerprint)

      await keyring.installTls('ipn:1.0', { authorities: [] })
      const restarted = await openKeyring(files)
      expect(await restarted.tlsIdentity('ipn:1.0')).toEqual({ ...identity, authorities: [] })
      expect(restarted.problems).toEqual([])
    },
  )
})
