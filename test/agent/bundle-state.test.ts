import { expect, test } from 'vitest'
import { NEXT_STATES } from '../../src-main/agent/bundles/bundle-state'
import { testNetwork } from '../simulation/network'
import { CUSTODY } from './arrivals'

test('a change of state that the table does not allow is refused, and changes nothing', async () => {
  const node = await testNetwork().node(1)
  const id = await node.send('ipn:2.1')
  const stored = node.stages.catalog.find(id)
  expect(() => stored.moveTo('inbox')).toThrow(`Bundle ${id} cannot go from queued to inbox`)
  expect(() => (stored.state = 'inbox')).toThrow(TypeError)
  expect(stored.state).toBe('queued')
})

test('every state of a stored bundle can be reached, and can be left by deleting it', () => {
  const reached = new Set(['storing'])
  for (const state of reached) for (const next of NEXT_STATES[state]) reached.add(next)
  expect([...reached, 'arriving'].sort()).toEqual(Object.keys(NEXT_STATES).sort())
  const ends = [...reached].filter((state) => !NEXT_STATES[state].includes('released'))
  expect(ends).toEqual(['released'])
})

test('a bundle that goes whole is not sent again when its earlier fragments fail', async () => {
  const network = testNetwork()
  const a = await network.node(1)
  const links = [
    { name: 'small', node: 'ipn:2.0', protocol: 'tcp', maxBundleBytes: 8000 },
    { name: 'plain', node: 'ipn:2.0', protocol: 'tcp', resume: false },
  ]
  const [small, plain] = links.map(({ name }) => {
    const sends = []
    const hasRoom = () => name === 'plain' || sends.length === 0
    const ends = { link: name, node: 'ipn:2.0', protocol: 'tcp', maxBundleBytes: Infinity }
    return { ...ends, sends, hasRoom, send: (_frame, done) => sends.push(done) }
  })
  a.configure({ links, routes: [{ to: 'ipn:9.*', via: 'small' }] })
  for (const channel of [small, plain]) a.agent.linkHost.opened(channel)
  await a.send('ipn:9.1', Buffer.alloc(50_000), { format: 'bpv6', ...CUSTODY })
  await network.run()
  a.configure({ routes: [{ to: 'ipn:9.*', via: 'plain' }] })
  await network.run()
  small.sends[0]({ code: 'interrupted', message: 'Cut.' })
  await network.run()
  expect(plain.sends).toHaveLength(1)
  plain.sends[0]()
  expect(a.rows()).toMatchObject([{ waitCode: 'custody-signal' }])
})

test("a group's bundle that is given back after the node has left the group is routed on", async () => {
  const network = testNetwork()
  const GROUP = 'dtn://crew/~all'
  const node = await network.node(1, { registrations: [{ endpoint: GROUP }] })
  await node.send(GROUP)
  const subscription = node.agent.commands.subscribe(GROUP)
  expect(await network.time.settle(subscription.take(1, 0))).toHaveLength(1)
  node.configure({ registrations: [] })
  subscription.close()
  await network.run()
  expect(node.rows()).toMatchObject([{ waitCode: 'no-route' }])
})
