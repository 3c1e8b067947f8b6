import { expect, test } from 'vitest'
import { BundleFlag, Priority } from '../../src-main/bundle/bundle'
import { testNetwork } from '../simulation/network'
import { START_MS } from '../simulation/virtual-clock'
import { dataOn } from './arrivals'

const WHOLE = { flags: BundleFlag.doNotFragment }
const at = (seconds) => START_MS + seconds * 1000

function contact(from, to, start, end, bytesPerSecond = null) {
  const ends = { from: `ipn:${from}.0`, to: `ipn:${to}.0` }
  return {
    ...ends,
    startMs: at(start),
    endMs: at(end),
    bytesPerSecond,
    lightTimeMs: 0,
    confidence: 1,
  }
}

/** Node 1 has links to nodes 2 and 3. */
async function planned(plan, wireOptions = {}) {
  const network = testNetwork()
  const a = await network.node(1)
  const wires = [
    network.connect(a, await network.node(2), wireOptions),
    network.connect(a, await network.node(3), wireOptions),
  ]
  a.setPlan(plan)
  return { network, a, wires }
}

test('a link opens and closes on schedule, at the contact’s rate', async () => {
  const { network, a, wires } = await planned([contact(1, 2, 100, 200, 5000)])
  await a.send('ipn:2.1')
  expect(a.rows()[0].waitingFor).toBe('Next contact with ipn:2.0 is at 2026-06-01 00:01:40 UTC')
  expect([a.contactStates.get('to-2').open, a.contactStates.get('to-3')]).toEqual([
    false,
    undefined,
  ])
  await network.run(150_000)
  expect(wires[0].carried).toMatchObject([{ atMs: 100_000 }])
  expect(a.contactStates.get('to-2')).toEqual({ open: true, bytesPerSecond: 5000 })
  await network.run(60_000)
  await a.send('ipn:2.1')
  expect(a.rows()[0].waitingFor).toMatch(/no more contacts/)
})

test('a bundle shows the route that arrives first, and takes another when a contact is missed', async () => {
  const plan = [
    contact(1, 2, 10, 20),
    contact(2, 9, 50, 60),
    contact(1, 3, 30, 40),
    contact(3, 9, 70, 80),
  ]
  const { network, a, wires } = await planned(plan, { up: false })
  await a.send('ipn:9.1')
  expect(a.rows()[0].route).toEqual({
    path: ['ipn:2.0', 'ipn:9.0'],
    link: 'to-2',
    departsAtMs: at(10),
    arrivesAtMs: at(50),
  })
  await network.run(25_000)
  expect(a.rows()[0].route).toMatchObject({ link: 'to-3', arrivesAtMs: at(70) })
  wires[1].set({ up: true })
  await network.run(10_000)
  expect(dataOn(wires[1], a)).toHaveLength(1)
})

test('bundles are routed again when the plan changes, and by static routes where it has none', async () => {
  const { a } = await planned([contact(1, 2, 10, 20), contact(2, 9, 50, 60)], { up: false })
  a.configure({ routes: [{ to: '*', via: 'to-3' }] })
  await a.send('ipn:9.1')
  await a.send('ipn:8.1')
  expect(a.rows().map(({ route }) => route.link)).toEqual(['to-2', 'to-3'])
  a.setPlan([])
  expect(a.rows().map(({ route }) => route.link)).toEqual(['to-3', 'to-3'])
})

test('the operator is warned of what will expire first, and of what will not fit', async () => {
  const { network, a } = await planned([contact(1, 2, 100, 110, 100)])
  await a.send('ipn:2.1', 'short-lived', { lifetimeMs: 50_000 })
  await a.send('ipn:2.1', 'x'.repeat(600), WHOLE)
  await a.send('ipn:2.1', 'x'.repeat(600), WHOLE)
  expect(a.rows().map(({ risk }) => risk)).toEqual(['expires', null, 'too-large'])
  await a.send('ipn:2.1', 'x'.repeat(600), { ...WHOLE, priority: Priority.expedited })
  await network.run(5000)
  expect(a.rows().map(({ risk }) => risk)).toEqual(['expires', 'too-large', 'too-large', null])
  expect(a.stages.catalog.backlogs.get('ipn:2.0').atRisk).toBe(3)
})

test('the warning also covers a static route whose first link is scheduled', async () => {
  const { a } = await planned([contact(1, 2, 100, 110)])
  a.configure({ routes: [{ to: '*', via: 'to-2' }] })
  await a.send('ipn:9.1', 'x', { lifetimeMs: 50_000 })
  await a.send('ipn:9.1')
  expect(a.rows()).toMatchObject([
    { risk: 'expires' },
    { risk: null, route: { departsAtMs: at(100), arrivesAtMs: null } },
  ])
})

test('what cannot end within a contact does not hold up what can', async () => {
  const { network, a, wires } = await planned([
    contact(1, 2, 10, 20, 100),
    contact(1, 2, 100, 200, 100),
  ])
  await a.send('ipn:2.1', 'x'.repeat(3000), WHOLE)
  await a.send('ipn:2.1', 'small')
  await network.run(150_000)
  expect(wires[0].carried.map(({ atMs, bytes }) => [atMs, bytes.length > 3000])).toEqual([
    [10_000, false],
    [100_000, true],
  ])
})

test('contacts follow the clock when it is changed', async () => {
  const { network, a, wires } = await planned([contact(1, 2, 1000, 1100)])
  await a.send('ipn:2.1')
  a.jumpClock(990_000)
  await network.run(11_000)
  expect(wires[0].carried).toHaveLength(1)
})
