import { expect, test, vi } from 'vitest'
import { testNetwork } from '../simulation/network'
import { dataOn } from './arrivals'

const textOf = ({ payload }) => Buffer.from(payload).toString()

test.each([
  ['as it sends the bundle on', true],
  ['once the bundle is on disk, when the next hop is away', false],
])('a relay frees what a bundle arrived in %s', async (_when, up) => {
  const network = testNetwork()
  const { nodes, wires } = await network.line(3)
  wires[1].set({ up })
  await nodes[0].send('ipn:3.1', 'passing through')
  await network.run()
  expect(wires[0].freed).toBe(1)
  wires[1].set({ up: true })
  await network.run()
  expect(await nodes[2].collect('ipn:3.1')).toEqual(['passing through'])
})

test('a bundle whose sending is cut short is read again from the disk', async () => {
  const network = testNetwork()
  const { nodes, wires } = await network.line(3)
  wires[1].set({ delayMs: 10_000 })
  await nodes[0].send('ipn:3.1', 'twice')
  await network.run()
  wires[1].set({ up: false })
  wires[1].set({ up: true, delayMs: 5 })
  await network.run()
  expect([wires[0].freed, dataOn(wires[1], nodes[1]).map(textOf)]).toEqual([1, ['twice', 'twice']])
})

test('bytes that a copy shares are not freed', async () => {
  const network = testNetwork()
  const group = 'dtn://crew/~all'
  const { nodes, wires } = await network.line(3)
  const [source, member, further] = nodes
  source.configure({ routes: [{ to: '*', via: 'to-2' }] })
  member.configure({ routes: [{ to: '*', via: 'to-3' }], registrations: [{ endpoint: group }] })
  further.configure({ registrations: [{ endpoint: group }] })
  await source.send(group, 'to all')
  await network.run()
  expect([await member.collect(group), await further.collect(group)]).toEqual([
    ['to all'],
    ['to all'],
  ])
  expect(wires[0].freed).toBe(0)
})

test('a bundle that someone is reading is not freed when it leaves', async () => {
  const network = testNetwork()
  const [source, relay, sink] = await Promise.all([1, 2, 3].map((n) => network.node(n)))
  const inward = network.connect(source, relay)
  const onward = network.connect(relay, sink, { window: 0 })
  source.configure({ routes: [{ to: '*', via: 'to-2' }] })
  await source.send('ipn:3.1', 'looked at')
  await network.run()
  const read = await relay.stages.reader.readOne(relay.stages.catalog.all.toArray()[0])
  onward.set({ window: 1 })
  relay.agent.linkHost.writable(onward.ends[0])
  await network.run()
  expect(await sink.collect('ipn:3.1')).toEqual(['looked at'])
  expect([textOf(read), inward.freed]).toEqual(['looked at', 0])
})

test('a bundle that leaves in pieces is not freed, even when memory is short', async () => {
  const network = testNetwork()
  const [source, relay, sink] = await Promise.all([1, 2, 3].map((n) => network.node(n)))
  const inward = network.connect(source, relay)
  const onward = network.connect(relay, sink, { protocol: 'udp', maxBundleBytes: 400 })
  source.configure({ routes: [{ to: '*', via: 'to-2' }] })
  vi.spyOn(relay.stages.cache, 'full', 'get').mockReturnValue(true)
  await source.send('ipn:3.1', 'x'.repeat(800))
  await network.run()
  expect(await sink.collect('ipn:3.1')).toEqual(['x'.repeat(800)])
  // A socket may still be writing them, and they are views of the bytes that arrived.
  expect([dataOn(onward, relay).length, inward.freed]).toEqual([3, 0])
})
