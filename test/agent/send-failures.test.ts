import { describe, expect, test } from 'vitest'
import { Priority } from '../../src-main/bundle/bundle'
import { testNetwork } from '../simulation/network'
import { CUSTODY } from './arrivals'
import { collects, contact, KB, MB, onLines, sendBytes, waitingAt } from './lines'

describe('to another agent, over contacts that are too short for it', () => {
  async function blocked() {
    const scene = await onLines(2, { up: false, make: 'other' })
    const request = { fileName: 'scan.raw', priority: Priority.expedited }
    const large = await sendBytes(scene.a, 'ipn:2.1', MB, request)
    await scene.a.send('ipn:2.2', 'note')
    await contact(scene.line, 3000)
    return { ...scene, ...large }
  }

  test.each([
    ['', () => undefined],
    [', also after a restart', (node) => node.restart()],
  ])('a bundle lets the others pass, says why, and raises an alert%s', async (_, between) => {
    const { a, b, line, id } = await blocked()
    await between(a)
    await contact(line, 3000)
    await between(a)
    expect(await b.collect('ipn:2.2')).toEqual(['note'])
    expect(a.rows()[0].waitingFor).toMatch(/is down.*cut off 2 times, last at 2\d\d kB of 1.0 MB/)
    expect(a.stuckAlert()).toMatch(/scan.raw cannot get through to ipn:2.0: cut off 2 times/)
    expect((await a.events(id)).filter((it) => it.startsWith('interrupted'))).toHaveLength(2)
  })

  test('it still crosses in a long one, although the queue never empties', async () => {
    const { network, a, b, line, bytes } = await blocked()
    for (let n = 0; n < 100; n++) await sendBytes(a, 'ipn:2.2', 100 * KB)
    line.set({ up: true })
    await network.run(60_000)
    expect(await collects(b, 'ipn:2.1', bytes)).toBe(true)
    expect([a.ids().length > 0, a.stuckAlert()]).toEqual([true, undefined])
  })

  test('one that never fits does not keep out one that was only unlucky', async () => {
    const { a, b, line } = await blocked()
    await sendBytes(a, 'ipn:2.3', 200 * KB)
    await contact(line, 1000)
    for (let round = 0; round < 3; round++) await contact(line, 3000)
    expect(waitingAt(b, 'ipn:2.3')).toBe(1)
  })

  test('the receiver shows it as it comes, too', async () => {
    const { network, b, line, id } = await blocked()
    line.set({ up: true })
    await network.run(5000)
    const row = b.rows().find((it) => it.id === id)
    expect(row).toMatchObject({ fileName: 'scan.raw', waitCode: 'receiving' })
    expect(row.progress.bytesPerSecond / (100 * KB)).toBeCloseTo(1, 0)
  })

  test('with resume set, it crosses as fragments', async () => {
    const { a, b, line } = await onLines(2, { up: false, make: 'other', link: { resume: true } })
    const { bytes } = await sendBytes(a, 'ipn:2.1', 700 * KB)
    for (let round = 0; round < 4; round++) await contact(line, 3000)
    expect(await collects(b, 'ipn:2.1', bytes)).toBe(true)
  })
})

test('a refused bundle backs off by itself, whatever else gets through', async () => {
  const network = testNetwork()
  const [a, b] = [
    await network.node(1),
    await network.node(2, { storage: { quotaBytes: 50 * KB } }),
  ]
  const wire = network.connect(a, b)
  await a.send('ipn:2.1', Buffer.alloc(90 * KB))
  for (let second = 1; second <= 160; second++) {
    await a.send('ipn:2.2', 'tick')
    await network.run(1000)
    expect(waitingAt(b, 'ipn:2.2')).toBe(second)
  }
  expect(wire.sentBy(a).filter(({ length }) => length > 50 * KB).length).toBeLessThan(16)
})

test('a bundle that no link can carry raises the alert until it is cancelled or can go', async () => {
  const network = testNetwork()
  const { nodes } = await network.line(2, {}, { protocol: 'udp' })
  const [a, b] = nodes
  await sendBytes(a, 'ipn:2.1', 100 * KB, { ...CUSTODY, format: 'bpv7' })
  await network.run()
  expect(a.stuckAlert()).toMatch(/bpv7 bundle under custody is never fragmented/)
  network.connect(a, b)
  await network.run()
  expect([a.stuckAlert(), waitingAt(b, 'ipn:2.1')]).toEqual([undefined, 1])
})

test('a bpbis-00 bundle goes back the way it came when the routes have changed', async () => {
  const network = testNetwork()
  const { nodes, wires } = await network.line(3)
  const [a, b, c] = nodes
  wires[1].set({ up: false })
  await a.send('ipn:3.1', 'round about', { format: 'bpbis-00' })
  await network.run()
  network.connect(a, c)
  a.configure({ routes: [] })
  b.configure({ routes: [{ to: 'ipn:3.*', via: 'to-1' }] })
  await network.run()
  expect(await c.collect('ipn:3.1')).toEqual(['round about'])
})

test.each(['bpv6', 'bpv7'])(
  'a %s custodian that has told another to let go does not let go on its old acceptance',
  async (format) => {
    const network = testNetwork()
    const [a, b] = [await network.node(1), await network.node(2)]
    const late = []
    const isSignal = (bytes, from) =>
      from === a.id && late.length > 0 && !bytes.includes('precious')
    const drop = (bytes, from) => isSignal(bytes, from) && late.push(bytes)
    network.connect(a, b, { protocol: 'udp', drop })
    a.configure({ routes: [{ to: '*', via: 'to-2' }] })
    const id = await a.send('ipn:9.1', 'precious', { format, ...CUSTODY })
    await network.run()
    // It comes back, and goes again, while the signal that it came back is held up.
    late.push(undefined)
    a.configure({ routes: [] })
    b.configure({ routes: [{ to: '*', via: 'to-1' }] })
    await network.run()
    a.configure({ routes: [{ to: '*', via: 'to-2' }] })
    await network.run()
    await b.inject(late[1], a.id)
    await network.run()
    expect([...a.ids(), ...b.ids()]).toEqual([id])
  },
)
