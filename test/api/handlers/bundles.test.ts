import { randomBytes } from 'node:crypto'
import Papa from 'papaparse'
import { expect, test } from 'vitest'
import { openNode } from './open-node'

const idsOf = ({ rows }) => rows.map(({ id }) => id)

test('the node filters, sorts and pages', async () => {
  const { call, send } = await openNode()
  const sizes = Array.from({ length: 40 }, (_, at) => 30 + ((at * 17) % 40))
  const ids = await Promise.all(
    sizes.map((size, at) => send({ text: 'x'.repeat(size * 10), to: `ipn:${2 + (at % 2)}.1` })),
  )
  const bySize = ids.toSorted((a, b) => sizes[ids.indexOf(b)] - sizes[ids.indexOf(a)])
  expect(
    idsOf(await call('bundles.list', { sort: 'size', descending: true, offset: 3, limit: 4 })),
  ).toEqual(bySize.slice(3, 7))
  expect(idsOf(await call('bundles.list', { descending: true, offset: 38 }))).toEqual([
    ids[1],
    ids[0],
  ])
  const odd = await call('bundles.list', { filter: { destination: 'ipn:3.*' }, limit: 2 })
  expect([odd.total, idsOf(odd)]).toEqual([20, [ids[1], ids[3]]])
  const named = await send({ fileName: 'Core (7).CSV', custody: true })
  expect(idsOf(await call('bundles.list', { filter: { search: '(7).csv' } }))).toEqual([named])
  expect(idsOf(await call('bundles.list', { filter: { custody: true } }))).toEqual([named])
})

test('a scan misses nothing when bundles leave between its pages', async () => {
  const { call, send } = await openNode()
  const ids = await Promise.all(Array.from({ length: 5 }, () => send()))
  const first = await call('bundles.scan', { limit: 2 })
  await call('bundles.cancel', { ids: idsOf(first) })
  expect(await call('bundles.scan', { after: first.next })).toMatchObject({
    rows: ids.slice(2).map((id) => ({ id })),
    next: null,
  })
})

test('cancelling needs a selection, and does nothing if one ID is wrong', async () => {
  const { call, send } = await openNode()
  const id = await send()
  await expect(call('bundles.cancel', {})).rejects.toThrow(/either ids or a filter/)
  await expect(call('bundles.cancel', { ids: [id, 'ipn:1.0-1-1'] })).rejects.toThrow(
    /does not hold ipn:1.0-1-1/,
  )
  expect(await call('bundles.cancel', { filter: {} })).toEqual({ count: 1 })
  expect((await call('timeline.get', { id })).outcome).toBe('deleted')
  expect(await call('log.list', { search: 'Cancelled' })).toMatchObject([{ operator: true }])
})

test('a deletion is found behind any number of later journeys', async () => {
  const { call, send } = await openNode()
  const id = await send()
  await call('bundles.cancel', { ids: [id] })
  await Promise.all(Array.from({ length: 30 }, () => send()))
  expect(await call('timeline.list', { event: 'deleted', limit: 2 })).toMatchObject([{ id }])
  expect(await call('timeline.list', { event: 'delivered' })).toEqual([])
})

test('a large payload is streamed in and out, and its bytes can be read in parts', async () => {
  const { api, call, download } = await openNode()
  const payload = randomBytes(5_000_000)
  const { id } = await api.send({ to: 'ipn:2.1', fileName: '../../etc/passwd' }, [
    payload.subarray(0, 70),
    payload.subarray(70),
  ])
  const saved = await download({ kind: 'payload', id })
  expect(saved.bytes.equals(payload)).toBe(true)
  expect(saved.fileName).not.toMatch(/[/\\]/)
  const { bytes } = await download({ kind: 'bundle', id })
  for (const offset of [10, bytes.length - 50]) {
    const { base64 } = await call('bundles.bytes', { id, offset, length: 200 })
    expect(Buffer.from(base64, 'base64')).toEqual(bytes.subarray(offset, offset + 200))
  }
  expect(await api.inspect([bytes])).toMatchObject({ payloadLength: payload.length })
})

test('an upload that fails or passes the quota sends nothing and keeps no space', async () => {
  const { api, call } = await openNode({ storage: { quotaBytes: 6_000_000 } })
  async function* broken() {
    yield randomBytes(4_000_000)
    throw new Error('The cable came out.')
  }
  await expect(api.send({ to: 'ipn:2.1' }, broken())).rejects.toThrow(/cable/)
  await expect(api.send({ to: 'ipn:2.1' }, Array(9).fill(randomBytes(1_000_000)))).rejects.toThrow(
    /depleted storage/,
  )
  expect(await call('status')).toMatchObject({ bundles: 0, store: { usedBytes: 0 } })
})

test.each([
  ['text', Buffer.from('<svg onload="alert(1)"/>')],
  ['json', Buffer.from('{"lat":1}')],
  ['cbor', Buffer.from('a1616101', 'hex')],
  ['image', Buffer.from('89504e470d0a1a0a0000', 'hex')],
  ['binary', Buffer.from('00ff00', 'hex')],
  ['binary', Buffer.from('9bffffffffffffffff', 'hex')],
])('a payload previews as %s', async (kind, payload) => {
  const { call, send } = await openNode()
  const id = await send({ base64: payload.toString('base64') })
  expect((await call('bundles.preview', { id })).kind).toBe(kind)
})

test('an export holds a stranger’s formula as text', async () => {
  const { send, download } = await openNode()
  for (const fileName of ['=HYPERLINK("x")', ' +1', '@a\nb']) await send({ fileName })
  const { bytes } = await download({ kind: 'bundles-csv' })
  const { data } = Papa.parse(bytes.toString(), { header: true, skipEmptyLines: true })
  expect(data.map(({ fileName }) => fileName)).toEqual([`'=HYPERLINK("x")`, "' +1", "'@a\nb"])
})

test('a send can be previewed without sending', async () => {
  const { call } = await openNode({
    links: [{ name: 'hill', node: 'ipn:2.0', protocol: 'tcp', paused: true }],
  })
  const preview = await call('bundles.previewSend', { to: 'ipn:2.1' })
  expect(preview).toMatchObject({
    outlook: 'It will wait here. Link hill to ipn:2.0 is paused.',
    route: { link: 'hill' },
  })
  expect((await call('status')).bundles).toBe(0)
})

test('a wrong operation or field is named', async () => {
  const { call } = await openNode()
  await expect(call('bundles.lst')).rejects.toThrow(/Did you mean bundles.list/)
  await expect(call('constructor')).rejects.toThrow(/no operation/)
  await expect(call('bundles.send', { to: 'ipn:2', text: '' })).rejects.toMatchObject({
    fault: { field: 'to' },
  })
})
