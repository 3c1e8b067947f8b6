import { expect, test } from 'vitest'
import { BundleFlag } from '../../src-main/bundle/bundle'
import { CUSTODY } from '../agent/arrivals'
import { testNetwork } from '../simulation/network'

/** Node 1 has a slow way to node 3 through node 2, and a bundle is on it. */
async function underWay({ wire, ...request }) {
  const network = testNetwork()
  const [a, b, c] = [await network.node(1), await network.node(2), await network.node(3)]
  const slow = network.connect(a, b, wire)
  a.configure({ routes: [{ to: 'ipn:3.*', via: 'to-2' }] })
  await a.send('ipn:3.1', 'x', request)
  expect(a.rows()).toMatchObject([{ waitCode: 'sending' }])
  a.configure({ links: [], routes: [] })
  network.connect(a, c)
  return { network, slow, c }
}

test('a transfer that breaks after its route was changed goes by the new route', async () => {
  const { network, slow, c } = await underWay({ wire: { delayMs: 500 } })
  slow.set({ up: false })
  await network.run(60_000)
  expect(await c.collect('ipn:3.1')).toEqual(['x'])
})

test('a bundle in custody that left as its route was changed goes again by the new route', async () => {
  const wire = { protocol: 'udp', bytesPerSecond: 500, loss: 1 }
  const { network, slow, c } = await underWay({ ...CUSTODY, wire })
  await network.run()
  slow.set({ up: false })
  await network.run(600_000)
  expect(await c.collect('ipn:3.1')).toEqual(['x'])
})

test('a critical bundle that meets a dead end leaves a reason behind', async () => {
  const network = testNetwork()
  const {
    nodes: [a, b],
  } = await network.line(2)
  a.configure({ routes: [{ to: '*', via: 'to-2' }] })
  b.configure({ onNoRoute: 'fail' })
  const id = await a.send('ipn:9.1', 'x', { format: 'bpbis-00', flags: BundleFlag.critical })
  await network.run()
  expect((await b.journey(id)).summary).toMatch(/^Deleted at ipn:2.0: no known route/)
})
