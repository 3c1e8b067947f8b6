import { describe, expect, it } from 'vitest'
import { openKeyring } from '../../src-main/security/keyring'
import { createSecurity } from '../../src-main/security/node-security'
import { hex } from '../support/bundles'
import { memoryKeyFiles } from '../support/memory-key-files'
import { flipped } from './nodes'
import { missingOpenssl, opensslWith } from './openssl'

const BLOCK = { rule: { type: 'keep', count: 5 }, cookie: 300, signature: undefined }
const primary = { source: 'ipn:10.1', destination: 'dtn://hq/in', creationTime: 1000, sequence: 7 }
const FIELDS = { format: 'bpv6', primary, blockType: 210 }

const covered = (version) =>
  hex(`
    ${version}
    69706e 31302e31        # ipn 10.1
    8768 07                # creation time and sequence number
    64746e 2f2f68712f696e  # dtn //hq/in
    d2                     # block type
    03 822c 05             # signed and with a cookie; 300; keep 5`)

async function node({ signs = false } = {}) {
  const keyring = await openKeyring(memoryKeyFiles())
  const publicKey = signs ? (await keyring.generateSigning(false)).publicKey : undefined
  return { keyring, publicKey, ...createSecurity(keyring) }
}

const source = await node({ signs: true })
const stranger = await node({ signs: true })
const signed = source.signSuperseding(BLOCK, FIELDS)

describe('a superseding signature', () => {
  it('holds at its own source, and elsewhere only while its key is trusted', async () => {
    const relay = await node()
    expect(source.verifySuperseding(signed, FIELDS)).toBe(true)
    expect(stranger.verifySuperseding(signed, FIELDS)).toBe(false)
    await relay.keyring.trust('ipn:11.0', source.publicKey)
    expect(relay.verifySuperseding(signed, FIELDS)).toBe(false)
    await relay.keyring.trust('ipn:10.0', source.publicKey)
    expect(relay.verifySuperseding(signed, FIELDS)).toBe(true)
    await relay.keyring.remove('trusted', 'ipn:10.0')
    expect(relay.verifySuperseding(signed, FIELDS)).toBe(false)
  })

  it("is judged by its endpoint's key before its node's", async () => {
    const relay = await node()
    await relay.keyring.trust('ipn:10.0', source.publicKey)
    await relay.keyring.trust('ipn:10.1', stranger.publicKey)
    expect(relay.verifySuperseding(signed, FIELDS)).toBe(false)
    expect(relay.verifySuperseding(stranger.signSuperseding(BLOCK, FIELDS), FIELDS)).toBe(true)
  })

  it.each([
    { cookie: 301 },
    { rule: { type: 'keep', count: 1 } },
    { rule: { type: 'window', seconds: 5 } },
    { signature: flipped(signed.signature) },
    { signature: new Uint8Array(0) },
    { signature: new Uint8Array(5000).fill(255) },
    { signature: undefined },
  ])('fails on a changed block, case %#', (change) => {
    expect(source.verifySuperseding({ ...signed, ...change }, FIELDS)).toBe(false)
  })

  it.each([
    { source: 'ipn:10.2' },
    { destination: 'dtn://hq/out' },
    { creationTime: 2n ** 63n },
    { sequence: 8 },
  ])('fails on another bundle, case %#', (change) => {
    const fields = { ...FIELDS, primary: { ...primary, ...change } }
    expect(source.verifySuperseding(signed, fields)).toBe(false)
  })

  it('cannot be made without a key, and the operator is told how to get one', async () => {
    expect((await node()).signSuperseding(BLOCK, FIELDS)).toMatchObject({
      code: 'not-found',
      message: expect.stringContaining('keys generate'),
    })
  })
})

describe.skipIf(missingOpenssl())('the openssl command', () => {
  it.each([
    ['bpv6', '06'],
    ['bpbis-00', '07'],
    ['cbor-00', '07'],
    ['bpv7', '07'],
  ])('verifies our signature in %s', (format, version) => {
    const { signature } = source.signSuperseding(BLOCK, { ...FIELDS, format })
    const { run } = opensslWith({ key: source.publicKey, signature, covered: covered(version) })
    expect(run('dgst -sha256 -verify key -signature signature covered')).toContain('Verified OK')
  })

  it('makes a signature that we verify', async () => {
    const { run, read } = opensslWith({ covered: covered('06') })
    run('genrsa -out key 2048')
    run('dgst -sha256 -sign key -out signature covered')
    const relay = await node()
    await relay.keyring.trust('ipn:10.0', run('pkey -in key -pubout'))
    expect(relay.verifySuperseding({ ...BLOCK, signature: read('signature') }, FIELDS)).toBe(true)
  })
})
