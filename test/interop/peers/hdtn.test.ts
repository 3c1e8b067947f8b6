import { randomBytes } from 'node:crypto'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { held } from '../../e2e/network'
import { link, startNodeProcess } from '../../support/node-process'
import { Hdtn } from './hdtn'
import { missingPeer } from './programs'
import {
  Arm,
  expectEvents,
  expectPayload,
  expectPong,
  freshService,
  PEER,
  sendFile,
  testTraffic,
} from './star'

const v4 = new Arm(1, 'TCPCLv4', 'tcp', { peer: 'hdtn' })
const v3 = new Arm(2, 'TCPCLv3', 'tcp', { peer: 'hdtn', tcpVersion: 3 })
const udp = new Arm(3, 'UDP', 'udp')
const stcp = new Arm(4, 'STCP', 'stcp', { peer: 'hdtn' })
const arms = [v4, v3, udp, stcp]
const peer = new Hdtn()

describe.skipIf(missingPeer('HDTN', 'HDTN_HOME'))('HDTN', () => {
  beforeAll(() => peer.start(arms))
  afterAll(() => Promise.all([peer, ...arms].map((it) => it.dispose())))

  describe.each(arms.map((arm) => [arm.title, arm]))('over %s', (_, arm) => {
    const other = arms.find((it) => it !== arm)
    const sizeBytes = arm === udp ? 20_000 : 1_500_000

    describe.each(['bpv7', 'bpv6'])('in %s', (format) => {
      const flags = format === 'bpv7' ? [] : ['--format', format]
      testTraffic({ peer, arm, other, format, sizeBytes, flags })

      test('its echo service answers', () => expectPong(arm.near, PEER, ...flags))

      test('bping is answered', async () => {
        const bping = peer.ping(arm.nearEndpoint(2047), format)
        await expect.poll(() => bping.output).toContain('Ping received')
      })
    })

    test('it takes custody of a bpv6 bundle, and hands custody on', async () => {
      const to = other.nearEndpoint(freshService())
      const payload = randomBytes(1000)
      const id = await sendFile(arm.near, to, payload, '--format', 'bpv6', '--custody')
      await expectPayload(other.near, to, payload)
      await expectEvents(arm.near, id, `${arm.nearEndpoint(0)} custody-released`)
      const signal = { direction: 'out', bundleId: id, peer: PEER, words: 'accepted' }
      expect(await other.near.json('signals')).toContainEqual(expect.objectContaining(signal))
    })
  })

  test.each([
    ['plain signals', v3, []],
    ['aggregate signals', v4, ['--custody-transfer-use-acs']],
  ])('a sender that expects %s counts custody as ours', async (_, arm, flags) => {
    const to = arm.farEndpoint(freshService())
    const { payload, sender } = peer.sendFile(to, randomBytes(1000), flags, arm)
    const { id } = await expectPayload(arm.far, to, payload)
    await expectEvents(arm.near, id, `${arm.nearEndpoint(0)} signal-sent`)
    await expect.poll(held(arm.near)).toBe(0)
    await sender.stop()
    await expect.poll(() => sender.output).toContain('m_numRfc5050CustodyTransfers: 1')
  })

  test.each([
    ['TCPCLv4', v4, {}],
    ['TCPCLv3', v3, { tcpVersion: 3 }],
  ])('a node that it has no duct to calls it over %s, and is answered', async (_, arm, more) => {
    const links = [link('hdtn', PEER, arm.peerPort, more)]
    const routes = [{ to: '*', via: 'hdtn' }]
    const node = await startNodeProcess({ nodeId: `ipn:${30 + arm.number}.0`, links, routes })
    for (const format of ['bpv7', 'bpv6']) {
      await peer.expectFile(randomBytes(1_500_000), (to, payload) =>
        sendFile(node, to, payload, '--format', format),
      )
      await expectPong(node, PEER, '--format', format)
    }
  })

  test('bpv6 fragments cross it, and are joined behind it', async () => {
    const to = v3.nearEndpoint(freshService())
    const payload = randomBytes(100_000)
    const id = await sendFile(udp.near, to, payload, '--format', 'bpv6')
    await expectPayload(v3.near, to, payload)
    await expectEvents(v3.near, id, `${v3.nearEndpoint(0)} reassembled`)
  })
})
