import { randomBytes } from 'node:crypto'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { link, NodeProcess } from '../../support/node-process'
import { IbrDtn } from './ibrdtn'
import { missingPeer } from './programs'
import {
  Arm,
  expectEvents,
  expectPayload,
  expectPong,
  freshService,
  PEER,
  PEER_NUMBER,
  sendFile,
  testTraffic,
} from './star'

const ECHO = `ipn:${PEER_NUMBER}.11`
const absent = missingPeer('IBR-DTN', 'IBRDTN_HOME')

describe.skipIf(absent)('IBR-DTN', () => {
  const tcp = new Arm(1, 'TCPCLv3, when it calls', 'tcp', { peer: 'ibrdtn', host: undefined })
  const fallback = new Arm(2, 'TCPCLv3 by fallback, with no peer set', 'tcp', { format: 'bpv6' })
  const udp = new Arm(3, 'UDP', 'udp', { peer: 'ibrdtn' })
  const arms = [tcp, fallback, udp]
  const peer = new IbrDtn(PEER)

  beforeAll(async () => {
    const ports = await peer.choosePorts()
    for (const arm of arms) await arm.start(ports[arm.protocol])
    await peer.start(
      [tcp, udp].map((arm) => ({ ...arm, node: arm.nearEndpoint(0) })),
      arms.map((arm) => [`^ipn:${arm.farNumber}\\.`, arm.nearEndpoint(0)]),
    )
    await Promise.all(arms.map((arm) => arm.connected()))
  })
  afterAll(() => Promise.all([peer, ...arms].map((it) => it.dispose())))

  describe.each(arms.map((arm) => [arm.title, arm]))('over %s', (_, arm) => {
    const other = arms.find((it) => it !== arm)
    // A larger file reaches the relay in pieces, which IBR-DTN can join only if `peer` is set.
    const sizeBytes = arm === tcp ? 1_500_000 : arm === udp ? 1000 : 30_000
    testTraffic({ peer, arm, other, format: 'bpv6', sizeBytes })

    test('its echo service answers', () => expectPong(arm.near, arm === fallback ? ECHO : PEER))

    test('dtnping is answered', () => peer.expectPong(arm.nearEndpoint(2047)))

    test('it takes custody', async () => {
      await peer.expectFile(randomBytes(1000), async (to, payload) => {
        const id = await sendFile(arm.near, to, payload, '--custody')
        await expectEvents(arm.near, id, `${arm.nearEndpoint(0)} custody-released`)
      })
    })

    test('its request for custody is answered', async () => {
      const releases = () => peer.daemon.output.split('custody released for').length
      const before = releases()
      const to = arm.nearEndpoint(freshService())
      const payload = await peer.send(to, randomBytes(1000), 'bpv6', '--custody')
      const { id } = await expectPayload(arm.near, to, payload)
      await expectEvents(arm.near, id, `${arm.nearEndpoint(0)} signal-sent`)
      await expect.poll(releases).toBeGreaterThan(before)
    })
  })

  // To the echo service, since `dtnrecv` may exit before it confirms a delivery.
  test('its status reports join the timeline', async () => {
    const id = await sendFile(tcp.near, ECHO, 'hello', '--report', 'all')
    await expectEvents(tcp.near, id, `${PEER} received`, `${PEER} delivered`)
  })

  test('a bundle that it reports as deleted after forwarding is not called lost', async () => {
    const to = udp.nearEndpoint(freshService())
    const id = await sendFile(tcp.near, to, 'hello', '--report', 'forwarded,deleted')
    await expectEvents(tcp.near, id, `${PEER} forwarded`, `${PEER} deleted`)
    expect(await tcp.near.call('timeline.get', { id })).toMatchObject({ outcome: 'forwarded' })
    await expectPayload(udp.near, to, 'hello')
  })

  test('it joins our fragments', async () => {
    await peer.expectFile(randomBytes(10_000), async (to, payload) => {
      const id = await sendFile(udp.near, to, payload)
      await expectEvents(udp.near, id, `${udp.nearEndpoint(0)} fragmented`)
    })
  })

  test.each([
    ['its neighbour', () => udp.near, udp.nearEndpoint(freshService())],
    ['a node behind a relay', () => udp.far, udp.farEndpoint(freshService())],
  ])('its fragments are joined by %s', async (_, node, to) => {
    const { id } = await expectPayload(node(), to, await peer.send(to, randomBytes(10_000)))
    await expectEvents(node(), id, `${node().nodeId} reassembled`)
  })
})

describe.skipIf(absent)('IBR-DTN with dtn names', () => {
  const peer = new IbrDtn('dtn://ibr.dtn')
  let node

  beforeAll(async () => {
    const { tcp } = await peer.choosePorts()
    await peer.start([])
    const links = [link('ibr', peer.nodeId, tcp, { peer: 'ibrdtn' })]
    node = await new NodeProcess({ nodeId: 'dtn://field/', links }).start()
  })
  afterAll(() => Promise.all([peer.dispose(), node?.dispose()]))

  test('a file arrives as a plain payload, and custody passes', async () => {
    await peer.expectFile(randomBytes(100_000), async (to, payload) => {
      const id = await sendFile(node, to, payload, '--custody')
      await expectEvents(node, id, 'dtn://field/ custody-released')
    })
  })

  test('its status reports join the timeline', async () => {
    const id = await sendFile(node, 'dtn://ibr.dtn/echo', 'hello', '--report', 'all')
    await expectEvents(node, id, 'dtn://ibr.dtn/ received', 'dtn://ibr.dtn/ delivered')
  })

  test('its file is delivered', async () => {
    const to = 'dtn://field/files'
    await expectPayload(node, to, await peer.send(to, randomBytes(100_000)))
  })

  test('its echo service answers', () => expectPong(node, peer.nodeId))

  test('dtnping is answered', () => peer.expectPong('dtn://field/echo'))
})
