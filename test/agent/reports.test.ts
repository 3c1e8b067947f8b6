import { describe, expect, test } from 'vitest'
import { REPORT_FLAGS } from '../../src-main/bundle/report-flags'
import { Reason } from '../../src-main/bundle/admin-record'
import { BundleFlag, FORMAT_NAMES } from '../../src-main/bundle/bundle'
import { LIMITS } from '../../src-main/bundle/limits'
import { FORMATS } from '../../src-main/formats'
import { testNetwork } from '../simulation/network'
import { START_MS } from '../simulation/virtual-clock'
import { foreign, recordsHeldBy, recordsOn, statusesOf } from './arrivals'

const REPORTING = { statusReports: true }
const SUBJECT = { source: 'ipn:7.1', creationTime: 5, sequence: 6 }

function reportFrom(source, status, timeMs, reason = Reason.none) {
  const record = {
    kind: 'status-report',
    assertions: [{ status, timeMs }],
    reason,
    subject: SUBJECT,
  }
  const payload = FORMATS.bpv7.encodeRecord(record)
  return foreign('bpv7', { source, destination: 'ipn:1.0', flags: BundleFlag.adminRecord, payload })
    .bytes
}

describe.each(FORMAT_NAMES)('status reports in %s', (format) => {
  test('give the source the whole journey', async () => {
    const network = testNetwork()
    const {
      nodes: [a, , c],
      wires,
    } = await network.line(3, REPORTING, { delayMs: 2000 })
    const id = await a.send('ipn:3.1', 'x', { format, flags: REPORT_FLAGS })
    await network.run(20_000)
    expect((await a.journey(id)).summary).toMatch(/delivery is unknown/)
    await c.collect('ipn:3.1')
    await network.run(20_000)
    const { entries, outcome } = await a.journey(id)
    const remote = entries.filter(({ clock }) => clock !== 'local')
    expect(remote.map(({ event, node }) => `${event} ${node}`).sort()).toEqual([
      'delivered ipn:3.0',
      'forwarded ipn:2.0',
      'received ipn:2.0',
      'received ipn:3.0',
    ])
    expect(new Set(remote.map(({ clock }) => clock))).toEqual(
      new Set([format === 'bpbis-00' ? 'arrival' : 'reporter']),
    )
    expect([outcome, entries.at(-1).event]).toEqual(['delivered', 'delivered'])
    expect(recordsOn(wires[0], a)).toEqual([])
  })

  test('are off unless the settings turn them on', async () => {
    const node = await testNetwork().node(1)
    await node.inject(foreign(format, { flags: REPORT_FLAGS, reportTo: 'ipn:99.0' }).bytes)
    await node.collect('ipn:1.1')
    expect(await recordsHeldBy(node)).toEqual([])
  })

  test('name the fragment that they are about', async () => {
    const node = await testNetwork().node(1, REPORTING)
    await node.inject(
      foreign(format, { flags: BundleFlag.reportReceived, reportTo: 'ipn:99.0' }).part(1, 3),
    )
    expect(await recordsHeldBy(node)).toMatchObject([
      { subject: { fragment: { offset: 1, length: 3 } } },
    ])
  })
})

test.each(['bpv6', 'bpbis-00', 'cbor-00'])(
  'reception and custody share one %s report',
  async (format) => {
    const network = testNetwork()
    const {
      nodes: [a, b],
      wires,
    } = await network.line(2, REPORTING)
    await a.send('ipn:2.1', 'x', { format, flags: REPORT_FLAGS | BundleFlag.custodyRequested })
    await network.run()
    const reports = recordsOn(wires[0], b).filter(({ kind }) => kind === 'status-report')
    expect(reports.map(statusesOf)).toEqual([['received', 'custody']])
  },
)

test('forwarding a bundle in custody over a one-way link is reported as that', async () => {
  const network = testNetwork()
  const {
    nodes: [a],
  } = await network.line(2, REPORTING, { protocol: 'udp', link: { oneWay: true } })
  const flags = BundleFlag.reportForwarded | BundleFlag.custodyRequested
  await a.send('ipn:2.1', 'x', { format: 'bpv6', flags, reportTo: 'ipn:9.0' })
  await network.run()
  expect(await recordsHeldBy(a)).toMatchObject([{ reason: Reason.unidirectionalLink }])
})

test('reports are joined in any order, for a bundle that was never here', async () => {
  const node = await testNetwork().node(1)
  await node.inject(reportFrom('ipn:3.0', 'delivered', START_MS - 1000))
  await node.inject(reportFrom('ipn:2.0', 'received', START_MS - 9000))
  await node.inject(reportFrom('ipn:2.0', 'forwarded', START_MS - 5000))
  await node.restart()
  expect(await node.events('ipn:7.1-5-6')).toEqual([
    'received ipn:2.0',
    'forwarded ipn:2.0',
    'delivered ipn:3.0',
  ])
  expect(node.ids()).toEqual([])
})

test('a deletion with no reason is not called a loss, and one with a reason is', async () => {
  const node = await testNetwork().node(1)
  await node.inject(reportFrom('ipn:2.0', 'deleted', START_MS))
  expect((await node.journey('ipn:7.1-5-6')).outcome).toBe('forwarded')
  await node.inject(reportFrom('ipn:3.0', 'deleted', START_MS, Reason.lifetimeExpired))
  expect((await node.journey('ipn:7.1-5-6')).summary).toBe('Deleted at ipn:3.0: lifetime expired')
})

test('a held bundle keeps a timeline after history has moved past it', async () => {
  const node = await testNetwork().node(1, { history: { maxEvents: 100 } })
  const id = await node.send('ipn:2.1')
  for (let count = 0; count < 110; count++) await node.send('ipn:2.1')
  expect([await node.history(id), await node.events(id)]).toEqual([[], ['created ipn:1.0']])
})

test('a flood of requests gets a bounded number of reports', async () => {
  const network = testNetwork()
  const node = await network.node(1, REPORTING)
  const { bytes } = foreign('bpv7', { flags: BundleFlag.reportReceived, reportTo: 'ipn:99.0' })
  for (let count = 0; count < LIMITS.reportsPerSecond + 50; count++)
    node.agent.linkHost.receive(bytes, { node: 'ipn:99.0' }, () => {})
  expect(node.stages.catalog.all.size).toBe(1 + LIMITS.reportsPerSecond)
  expect(node.notices).toMatchObject([{ message: expect.stringMatching(/were not sent/) }])
})
