import { expect, test } from 'vitest'
import { openNode, session } from './open-node'

const endpoint = 'ipn:1.1'

test('a program makes a registration active, and what it took returns when it goes', async () => {
  const { call, send } = await openNode({ registrations: [{ endpoint }] })
  const id = await send({ to: endpoint, requestAck: true })
  const program = session()
  expect(await call('deliveries.take', { endpoint }, program)).toMatchObject([
    { id, ackRequested: true },
  ])
  expect(await call('registrations.list')).toMatchObject([
    { state: 'active', configuredState: 'passive' },
  ])
  await expect(call('deliveries.confirm', { ids: [id] })).rejects.toThrow(/not on loan/)
  program.end()
  expect(await call('registrations.list')).toMatchObject([{ state: 'passive', waiting: 1 }])
  expect(await call('deliveries.take', { endpoint })).toMatchObject([{ id }])
})

test('over plain requests, one takes and another confirms', async () => {
  const { call, send } = await openNode()
  const id = await send({ to: endpoint })
  const request = session({ lasting: false })
  await call('deliveries.take', { endpoint }, request)
  request.end()
  expect(await call('deliveries.take', { endpoint }, session({ lasting: false }))).toEqual([])
  await call('deliveries.confirm', { ids: [id] }, session({ lasting: false }))
  expect([(await call('timeline.get', { id })).outcome, await call('registrations.list')]).toEqual([
    'delivered',
    [],
  ])
})

test('another node’s endpoint cannot be received from', async () => {
  const { call, send } = await openNode()
  await send({ to: 'ipn:2.1' })
  await expect(call('deliveries.take', { endpoint: 'ipn:2.1' })).rejects.toThrow(
    /not an endpoint of this node/,
  )
})

test('the inbox keeps what was polled, across a restart, until it is removed', async () => {
  const first = await openNode({ registrations: [{ endpoint }] })
  const id = await first.send({ to: endpoint, text: 'kept' })
  expect(await first.call('registrations.poll', { endpoint })).toEqual({ id })
  await first.stop()
  const { call, download } = await openNode(null, first.dataDir)
  expect(await call('inbox.list')).toMatchObject({ total: 1, rows: [{ id }] })
  expect(String((await download({ kind: 'payload', id })).bytes)).toBe('kept')
  await expect(call('bundles.cancel', { ids: [id] })).rejects.toThrow(/does not hold/)
  await call('inbox.remove', { ids: [id] })
  expect(await call('status')).toMatchObject({ inbox: 0, store: { usedBytes: 0 } })
})
