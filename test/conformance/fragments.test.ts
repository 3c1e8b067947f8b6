import { expect, test } from 'vitest'
import { dataOn, foreign } from '../agent/arrivals'
import { testNetwork } from '../simulation/network'
import { START_MS } from '../simulation/virtual-clock'
import { bytesOf } from '../support/bundles'

const ALPHABET = 'abcdefghijklmnopqrstuvwxyz'

test('fragments are let go when their bundle arrives whole', async () => {
  const node = await testNetwork().node(1)
  const { part, bytes } = foreign('bpv7', { payload: ALPHABET })
  await node.inject(part(0, 10))
  await node.inject(bytes)
  expect([await node.collect('ipn:1.1'), node.ids()]).toEqual([[ALPHABET], []])
})

test('two bundles whose fragments share a small quota both arrive', async () => {
  const network = testNetwork()
  const node = await network.node(1, { storage: { quotaBytes: 6000 } })
  const bundles = [1, 2].map((sequence) => foreign('bpv7', { sequence, payload: 'x'.repeat(4000) }))
  let unsent = [0, 1000, 2000, 3000].flatMap((at) => bundles.map(({ part }) => part(at, 1000)))
  const arrived = []
  for (let round = 0; round < 4; round++) {
    const refused = []
    for (const bytes of unsent) if (await node.inject(bytes)) refused.push(bytes)
    unsent = refused
    await network.run()
    arrived.push(...(await node.collect('ipn:1.1')))
  }
  expect(arrived).toHaveLength(2)
})

test('the last bpv6 fragment fits the link with the blocks that follow the payload', async () => {
  const network = testNetwork()
  const {
    nodes: [a, b],
    wires: [wire],
  } = await network.line(2, {}, { protocol: 'udp', link: { maxBundleBytes: 400 } })
  const payload = 'x'.repeat(700)
  const blocks = [{ type: 199, flags: 0, data: Buffer.alloc(100) }]
  const { bundle } = foreign('bpv6', { destination: 'ipn:2.1', payload, blocks })
  await a.inject(bytesOf({ ...bundle, blocks: bundle.blocks.toReversed() }))
  await network.run()
  expect(await b.collect('ipn:2.1')).toEqual([payload])
  expect(Math.max(...wire.sentBy(a).map(({ length }) => length))).toBeLessThanOrEqual(400)
})

test('a relay that joins fragments adds the time that they waited to the age', async () => {
  const network = testNetwork()
  const {
    nodes: [a],
    wires: [wire],
  } = await network.line(2, {}, { link: { peer: 'hdtn' } })
  const { part } = foreign('bpv7', { destination: 'ipn:2.1', creationTime: 0, payload: ALPHABET })
  await a.inject(part(0, 10))
  await network.run(600_000)
  await a.inject(part(10, 16))
  await network.run()
  expect(dataOn(wire, a)[0].ageMs).toBeGreaterThanOrEqual(600_000)
})

test('a bundle too small to cut waits whole for the next contact', async () => {
  const network = testNetwork()
  const {
    nodes: [a],
    wires: [wire],
  } = await network.line(2, {}, { takesFragments: true })
  const ends = {
    from: 'ipn:1.0',
    to: 'ipn:2.0',
    bytesPerSecond: 1000,
    lightTimeMs: 0,
    confidence: 1,
  }
  a.setPlan([
    { ...ends, startMs: START_MS, endMs: START_MS + 2000 },
    { ...ends, startMs: START_MS + 60_000, endMs: START_MS + 90_000 },
  ])
  await a.send('ipn:2.1', 'x'.repeat(5000))
  await network.run(100_000)
  expect(dataOn(wire, a).map(({ primary }) => primary.fragment)).toEqual([undefined])
})
