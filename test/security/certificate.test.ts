import { execFileSync } from 'node:child_process'
import { createHash, X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import { connect, createServer } from 'node:tls'
import { describe, expect, it, onTestFinished } from 'vitest'
import { fingerprintOf, nodeIdsOf, sameFingerprint } from '../../src-main/links/tcp/certificate'
import { createCertificate } from '../../src-main/security/certificate'
import { authority, bundleEid, missingOpenssl, opensslWith } from './openssl'

const made = async (nodeId) => new X509Certificate((await createCertificate(nodeId)).certificate)

describe('a certificate that the node makes', () => {
  it.each([
    'ipn:10.0',
    'dtn://rover/',
    'dtn://größe/',
    'dtn://a,b+c=#"/',
    `dtn://${'n'.repeat(900)}/`,
  ])('names the node in case %#', async (nodeId) => {
    expect(nodeIdsOf(await made(nodeId))).toContain(nodeId)
  })

  it('authenticates both ends of a TLS 1.3 connection', async () => {
    const [a, b] = await Promise.all(['ipn:1.0', 'ipn:2.0'].map((id) => createCertificate(id)))
    const end = (own, peer) => ({
      cert: own.certificate,
      key: own.privateKey,
      ca: peer.certificate,
      minVersion: 'TLSv1.3',
    })
    const server = createServer({ ...end(a, b), requestCert: true }).listen(0, '127.0.0.1')
    onTestFinished(() => void server.close())
    await once(server, 'listening')
    const { port } = server.address()
    const client = connect({ ...end(b, a), host: '127.0.0.1', port, checkServerIdentity() {} })
    const [[served]] = await Promise.all([
      once(server, 'secureConnection'),
      once(client, 'secureConnect'),
    ])
    expect(nodeIdsOf(served.getPeerX509Certificate())).toEqual(['ipn:2.0'])
    expect(nodeIdsOf(client.getPeerX509Certificate())).toEqual(['ipn:1.0'])
    client.end()
    served.end()
  })
})

describe('fingerprints', () => {
  it('are six groups of four that differ from key to key', async () => {
    const [a, b] = [fingerprintOf(await made('ipn:1.0')), fingerprintOf(await made('ipn:1.0'))]
    expect(a).toMatch(/^[A-Z2-7]{4}(-[A-Z2-7]{4}){5}$/)
    expect(sameFingerprint(a, b)).toBe(false)
  })

  it('match however they were typed, and never in part', () => {
    expect(sameFingerprint('ABCD-EFGH', ' abcd \u2013 efgh\n')).toBe(true)
    expect(sameFingerprint('ABCD-EFGH', 'ABCD')).toBe(false)
    expect(sameFingerprint('', '-')).toBe(false)
  })
})

describe.skipIf(missingOpenssl())('by the openssl command', () => {
  it("our certificate has RFC 9174's profile, and is valid in 1970 and in 2500", async () => {
    const { certificate } = await createCertificate('ipn:10.0')
    const { run } = opensslWith({ 'node.pem': certificate })
    const text = run('x509 -in node.pem -noout -text')
    expect(text).toMatch(/Version: 3/)
    expect(text).toMatch(/NIST CURVE: P-256/)
    expect(text).toMatch(/Key Usage: critical\s+Digital Signature\n/)
    expect(text).toMatch(/(1\.3\.6\.1\.5\.5\.7\.3\.35|Bundle).*Server.*Client/)
    expect(text).toMatch(/othername: ?\S+:ipn:10\.0/)
    expect(text).toMatch(/Subject Key Identifier[^]*Authority Key Identifier/)
    for (const [purpose, time] of [
      ['sslclient', 1],
      ['sslserver', 16_725_225_600],
    ]) {
      const options = `-x509_strict -check_ss_sig -purpose ${purpose} -attime ${time}`
      expect(run(`verify ${options} -CAfile node.pem node.pem`)).toContain('OK')
    }
  })

  it('a fingerprint spells the start of the SHA-256 of the public key', async () => {
    const { certificate, privateKey } = await createCertificate('ipn:10.0')
    const spki = execFileSync('openssl', ['pkey', '-pubout', '-outform', 'DER'], {
      input: privateKey,
    })
    const number = [...fingerprintOf(new X509Certificate(certificate)).replaceAll('-', '')].reduce(
      (sum, letter) => sum * 32n + BigInt('ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'.indexOf(letter)),
      0n,
    )
    expect(number).toBe(BigInt(`0x${createHash('sha256').update(spki).digest('hex').slice(0, 30)}`))
  })

  it('only BundleEIDs that are node IDs name a node', () => {
    const names = [
      'DNS:relay.example',
      'URI:ipn:5.0',
      'otherName:1.3.6.1.5.5.7.8.12;IA5:ipn:6.0',
      'otherName:1.3.6.1.5.5.7.8.11;UTF8:ipn:7.0',
      ...['ipn:8.1', 'dtn:none', 'ipn:20.0', 'dtn://relay/'].map(bundleEid),
    ]
    const { certificate } = authority().issue(names.join(','))
    expect(nodeIdsOf(new X509Certificate(certificate))).toEqual(['ipn:20.0', 'dtn://relay/'])
  })
})
