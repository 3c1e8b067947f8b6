import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { openNode, session } from '../api/handlers/open-node'
import { scratchFolder } from '../support/folders'

test('a first start makes a node that listens on loopback only, and so does a second beside it', async () => {
  const statuses = [
    await (await openNode(null)).call('status'),
    await (await openNode(null)).call('status'),
  ]
  const fresh = { setupPending: true, listeners: [{ host: '127.0.0.1', error: null }] }
  expect(statuses).toMatchObject([fresh, fresh])
})

test('a change that cannot take effect leaves the settings as they were', async () => {
  const { call, dataDir } = await openNode()
  const server = createServer().listen(0, '127.0.0.1')
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  const patch = {
    statusReports: true,
    listeners: [{ protocol: 'tcp', port: server.address().port }],
  }
  await expect(call('settings.update', { patch })).rejects.toThrow(/in use/)
  expect(await call('settings.get')).toMatchObject({ statusReports: false, listeners: [] })
  expect(readFileSync(join(dataDir, 'settings.json'), 'utf8')).not.toMatch(/"statusReports": true/)
})

test('changes made at the same moment are all kept', async () => {
  const first = await openNode()
  await Promise.all(
    [1, 2, 3].map((number) => first.call('registrations.save', { endpoint: `ipn:1.${number}` })),
  )
  await first.stop()
  expect(await (await openNode(null, first.dataDir)).call('registrations.list')).toHaveLength(3)
})

test('the node ID cannot change under bundles in custody', async () => {
  const { call, send } = await openNode()
  const id = await send({ custody: true })
  const patch = { nodeId: 'ipn:5.0' }
  await expect(call('settings.update', { patch })).rejects.toThrow(/in the custody of ipn:1.0/)
  await call('bundles.cancel', { ids: [id] })
  expect((await call('settings.update', { patch })).nodeId).toBe('ipn:5.0')
})

test('routes follow a link’s new name, and go with it', async () => {
  const link = { name: 'old', node: 'ipn:2.0', protocol: 'tcp' }
  const { call } = await openNode({ links: [link], routes: [{ to: '*', via: 'old' }] })
  await call('links.save', { link: { ...link, name: 'new' }, replaces: 'old' })
  expect((await call('settings.get')).routes).toEqual([{ to: '*', via: 'new' }])
  await call('links.remove', { name: 'new' })
  expect(await call('settings.get')).toMatchObject({ links: [], routes: [] })
})

test('a page may name only a folder of the node’s own, or one that the operator picked', async () => {
  const elsewhere = scratchFolder()
  const { call } = await openNode()
  const outbox = (folder, caller) =>
    call('settings.update', { patch: { outboxes: [{ folder, to: 'ipn:2.1' }] } }, caller)
  const page = session({ kind: 'page' })
  for (const folder of [elsewhere, '..', '../keys', 'a/../../keys', '.']) {
    await expect(outbox(folder, page)).rejects.toMatchObject({ fault: { code: 'forbidden' } })
  }
  await outbox('out', page)
  await outbox(elsewhere, session({ kind: 'page', grantedFolders: new Set([elsewhere]) }))
  expect(await call('outboxes.list')).toMatchObject([{ path: elsewhere }])
})

test('a plan outlasts a restart, and a damaged one is set aside with an alert', async () => {
  const first = await openNode()
  await first.call('plan.import', { base64: btoa('a contact +60 +120 1 2 1000\n') })
  await first.stop()
  const second = await openNode(null, first.dataDir)
  expect((await second.call('plan.get')).contacts).toMatchObject([
    { to: 'ipn:2.0', bytesPerSecond: 1000 },
  ])
  await second.stop()
  writeFileSync(join(first.dataDir, 'contacts.json'), '{"contacts": [')
  const { alerts } = await (await openNode(null, first.dataDir)).call('status')
  expect(alerts).toMatchObject([{ message: expect.stringMatching(/plan is damaged/) }])
})

test('a filling store raises an alert, which subscribers hear of and which clears by itself', async () => {
  const { api, call, send } = await openNode({ storage: { quotaBytes: 10_000 } })
  const events = []
  api.subscribe((batch) => events.push(...batch))
  await send({ text: 'x'.repeat(8500) })
  await expect
    .poll(() => events)
    .toContainEqual({
      type: 'alert',
      alert: expect.objectContaining({ id: 'storage', severity: 'caution' }),
    })
  await call('alerts.acknowledge', { id: 'storage' })
  expect(await call('status')).toMatchObject({
    severity: 'standby',
    alerts: [{ acknowledged: true }],
  })
  await call('bundles.cancel', { filter: {} })
  await expect.poll(async () => (await call('status')).alerts).toEqual([])
})
