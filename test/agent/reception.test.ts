import { describe, expect, test, vi } from 'vitest'
import { Reason } from '../../src-main/bundle/admin-record'
import { BlockFlag, BundleFlag, FORMAT_NAMES } from '../../src-main/bundle/bundle'
import { testNetwork } from '../simulation/network'
import { hex, streamed } from '../support/bundles'
import { dataOn, foreign, recordsHeldBy, statusesOf } from './arrivals'

describe.each(FORMAT_NAMES)('an unknown block in %s', (format) => {
  async function relay(flags) {
    const network = testNetwork()
    const {
      nodes: [a],
      wires,
    } = await network.line(2, { statusReports: true })
    const blocks = [{ type: 199, flags, data: hex('01') }]
    const { bytes, id } = foreign(format, { destination: 'ipn:2.1', reportTo: 'ipn:99.0', blocks })
    await a.inject(bytes)
    await network.run()
    const sent = dataOn(wires[0], a)
    return { a, id, sent, block: sent[0]?.blocks.find(({ type }) => type === 199) }
  }

  test('is passed on, and marked where the format can', async () => {
    const { block } = await relay(0)
    expect(Buffer.from(block.data)).toEqual(hex('01'))
    expect(block.flags).toBe(
      ['bpv6', 'bpbis-00'].includes(format) ? BlockFlag.forwardedUnprocessed : 0,
    )
  })

  test('is dropped if it says so', async () => {
    const { sent, block } = await relay(BlockFlag.discardIfUnprocessed)
    expect([sent.length, block]).toEqual([1, undefined])
  })

  test('deletes its bundle if it says so', async () => {
    const { a, id, sent } = await relay(BlockFlag.deleteBundleIfUnprocessed)
    expect(sent).toEqual([])
    expect((await a.journey(id)).summary).toMatch(/block unsupported: block type 199/)
  })

  test('is reported if it says so', async () => {
    const { a } = await relay(BlockFlag.reportIfUnprocessed)
    const [report, ...others] = await recordsHeldBy(a)
    expect([statusesOf(report), others]).toEqual([['received'], []])
    expect(report.reason).toBe(
      format === 'bpv7' ? Reason.blockUnsupported : Reason.blockUnintelligible,
    )
  })
})

test('a bundle is acknowledged only once a crash could not lose it', async () => {
  const node = await testNetwork().node(1)
  node.store.syncDelayMs = 500
  const { bytes, id } = foreign()
  expect(await node.inject(bytes)).toBeUndefined()
  await node.restart()
  expect(node.ids()).toEqual([id])
})

test('a streamed bundle is taken like any other', async () => {
  const node = await testNetwork().node(1)
  expect(await node.inject(streamed(foreign().bytes))).toBeUndefined()
  expect(await node.collect('ipn:1.1')).toEqual(['hello'])
})

test('the same bundle twice gives two reception reports and one delivery, also across a restart', async () => {
  const node = await testNetwork().node(1, { statusReports: true })
  const { bytes } = foreign('bpv7', { flags: BundleFlag.reportReceived, reportTo: 'ipn:99.0' })
  await node.inject(bytes)
  expect(await node.collect('ipn:1.1')).toEqual(['hello'])
  await node.restart()
  await node.inject(bytes)
  expect(await node.collect('ipn:1.1')).toEqual([])
  expect((await recordsHeldBy(node)).map(statusesOf)).toEqual([['received'], ['received']])
})

test('anonymous bundles and records are never taken for duplicates', async () => {
  const node = await testNetwork().node(1)
  const anonymous = foreign('bpv7', { source: 'dtn:none', flags: BundleFlag.doNotFragment })
  const record = foreign('bpv7', { destination: 'ipn:5.0', flags: BundleFlag.adminRecord })
  for (const { bytes } of [anonymous, record, anonymous, record, anonymous])
    await node.inject(bytes)
  await node.restart()
  expect(new Set(node.ids()).size).toBe(5)
  expect(await node.collect('ipn:1.1')).toHaveLength(3)
})

test('a bundle with a bad CRC is refused, recorded and reported, and its good copy is taken', async () => {
  const node = await testNetwork().node(1, { statusReports: true })
  const { bytes, id } = foreign('bpv7', { flags: BundleFlag.reportDeleted, reportTo: 'ipn:99.0' })
  const spoilt = Buffer.from(bytes)
  spoilt[spoilt.indexOf('hello')] ^= 1
  expect(await node.inject(spoilt)).toMatchObject({
    code: 'not-acceptable',
    message: expect.stringMatching(/CRC/),
  })
  expect((await node.journey(id)).summary).toMatch(/block unintelligible/)
  expect(await recordsHeldBy(node)).toMatchObject([{ reason: Reason.blockUnintelligible }])
  await node.inject(bytes)
  expect(await node.collect('ipn:1.1')).toEqual(['hello'])
})

test('bytes that are no bundle are refused, and the operator hears of it', async () => {
  const node = await testNetwork().node(1)
  expect(await node.inject(Buffer.from('GET / HTTP/1.1'))).toMatchObject({ code: 'not-acceptable' })
  expect(node.notices).toMatchObject([{ kind: 'malformed' }])
})

test('a mistake of the node’s own refuses the bundle, is logged, and stops nothing', async () => {
  const network = testNetwork()
  const node = await network.node(1)
  vi.spyOn(node.security, 'accept').mockImplementationOnce(() => {
    throw new Error('a mistake')
  })
  expect(await node.inject(foreign().bytes)).toMatchObject({ code: 'no-resources' })
  expect(network.failures.splice(0)).toMatchObject([{ message: 'a mistake' }])
  expect(await node.inject(foreign().bytes)).toBeUndefined()
})

test('a primary block with no CRC is taken with a warning, unless the node is strict', async () => {
  const bytes =
    hex(`9f 88 07 00 00 8202820101 820282186301 820100 82 1b000000c215190c00 01 1b000000ffffffffff
    85 01 01 00 00 41 78 ff`)
  const lenient = await testNetwork().node(1)
  await lenient.inject(bytes)
  const [id] = lenient.ids()
  expect(await lenient.events(id)).toContain('warning ipn:1.0')
  const strict = await testNetwork().node(1, { strict: true })
  await strict.inject(bytes)
  expect((await strict.journey(id)).outcome).toBe('deleted')
})

test('a bundle for a LocalNode endpoint is not taken from outside', async () => {
  const node = await testNetwork().node(1)
  const { bytes, id } = foreign('bpv7', { destination: 'ipn:4294967295.1' })
  await node.inject(bytes)
  expect((await node.journey(id)).summary).toMatch(/must not leave its node/)
})

test('at its quota a node refuses, keeps what it has, and takes more once that has left', async () => {
  const node = await testNetwork().node(1, { storage: { quotaBytes: 1500 } })
  const [first, second] = [1, 2].map((sequence) =>
    foreign('bpv7', { sequence, payload: 'x'.repeat(1000) }),
  )
  await node.inject(first.bytes)
  expect(await node.inject(second.bytes)).toMatchObject({ code: 'no-resources' })
  await expect(node.send('ipn:2.1', 'x'.repeat(1000))).rejects.toThrow(/depleted storage/)
  expect(node.agent.linkHost.admit(3_000_000)).toMatchObject({ code: 'no-resources' })
  expect(await node.collect('ipn:1.1')).toHaveLength(1)
  expect(await node.inject(second.bytes)).toBeUndefined()
})

test('an acknowledgement has a turn to leave before its bundle is sent on', async () => {
  const network = testNetwork()
  const { nodes, wires } = await network.line(2)
  await network.run()
  const { agent, stages } = nodes[0]
  const origin = { link: undefined, node: 'ipn:99.0', protocol: 'tcp', address: 'test' }
  const sentByThen = new Promise((resolve) => {
    const inNextTurn = () => stages.clock.after(0, () => resolve(wires[0].carried.length))
    agent.linkHost.receive(foreign('bpv7', { destination: 'ipn:2.1' }).bytes, origin, inNextTurn)
  })
  expect(await network.time.settle(sentByThen)).toBe(0)
  await network.run()
  expect(wires[0].carried).toHaveLength(1)
})
