import { crc32 } from 'node:zlib'
import { describe, expect, test, vi } from 'vitest'
import { LIMITS } from '../../src-main/bundle/limits'
import { FORMATS } from '../../src-main/formats'
import { TCPCL_V4 } from '../../src-main/links/codecs/tcpcl-v4'
import { foreign } from '../agent/arrivals'
import { testNetwork } from '../simulation/network'
import { pattern } from './support/host'
import { chunks, v4, WHOLE } from './support/messages'
import { established } from './support/rig'

const all = (...parts) => Buffer.concat(parts)
const PAYLOAD = pattern(3000)
const { bundle, id } = foreign('bpv7', { payload: PAYLOAD })
const { head, tail } = FORMATS.bpv7.encode(bundle)
const OFFER = chunks.offer('name', '1.0', head)
const ENDING = chunks.ending(crc32(PAYLOAD), tail)
const offer = (number, body = OFFER) => chunks.message(number, 'offer', 0, PAYLOAD.length, body)
const chunk = (number, from, to) =>
  chunks.message(number, 'chunk', 0, from, PAYLOAD.subarray(from, to))
const end = (number, body = ENDING) => chunks.message(number, 'end', 0, PAYLOAD.length, body)

async function meeting(node, neighbour = 'ipn:2.0') {
  node ??= await testNetwork().node(1)
  const rig = established(TCPCL_V4, chunks.init(neighbour), { node })
  const tell = async (...messages) => {
    rig.hear(...messages)
    await node.network.run(500)
    return rig.said()
  }
  return { node, rig, tell }
}

describe('receiving chunks', () => {
  test('an offer is answered with what is here, and only the end waits for the disk', async () => {
    const { node, rig, tell } = await meeting()
    expect(await tell(offer(0))).toEqual(
      all(v4.ack(WHOLE, 0, OFFER.length), chunks.message(0, 'have', 0, 0, 'name')),
    )
    node.store.syncDelayMs = 10_000
    expect(await tell(chunk(1, 0, 1000), chunk(2, 1000, 3000), end(3), v4.keepalive)).toEqual(
      all(v4.ack(WHOLE, 1, 1000), v4.ack(WHOLE, 2, 2000)),
    )
    await node.network.run(30_000, () => node.store.synced.bundles.size > 0)
    await node.network.run(0)
    expect(rig.said()).toEqual(v4.ack(WHOLE, 3, ENDING.length))
    expect(await node.collectBytes('ipn:1.1')).toEqual([PAYLOAD])
  })

  test('half of a chunk counts, and only for the neighbour that sent it', async () => {
    const { node, rig, tell } = await meeting()
    await tell(offer(0), chunk(1, 0, 2000).subarray(0, -500))
    rig.session.abort('unknown')
    const stranger = await meeting(node, 'ipn:66.0')
    await stranger.tell(chunks.message(0, 'cancel', 0, 0, 'name'))
    expect((await stranger.tell(offer(1))).includes(chunks.message(0, 'have', 0, 0, 'name'))).toBe(
      true,
    )
    const again = await meeting(node)
    expect((await again.tell(offer(0))).includes(chunks.message(1, 'have', 0, 1500, 'name'))).toBe(
      true,
    )
  })

  test.each([
    ['an offer that is cut short', [offer(0, OFFER.subarray(0, 3))], 4],
    ['an offer of no bundle', [offer(0, chunks.offer('name', '1', 'holiday'))], 4],
    ['an offer with a long name', [offer(0, chunks.offer('n'.repeat(4000), '1', head))], 4],
    ['an offer of another length', [chunks.message(0, 'offer', 0, 7, OFFER)], 4],
    [
      'a handle past the limit',
      [chunks.message(0, 'offer', LIMITS.partialsPerSession, 3000, OFFER)],
      4,
    ],
    ['a vast offer', [offer(0, Buffer.alloc(2 * LIMITS.envelopeBytes))], 4],
    ['a chunk that leaves a hole', [offer(0), chunk(1, 1000, 2000)], 3],
    ['a chunk past the end', [offer(0), chunks.message(1, 'chunk', 0, 0, pattern(3001))], 3],
    ['an end that comes too soon', [offer(0), chunk(1, 0, 1000), end(2)], 3],
    ['an end of no offer', [end(0)], 3],
    ['a wrong checksum', [offer(0), chunk(1, 0, 3000), end(2, chunks.ending(1, tail))], 3],
    ['a wrong tail', [offer(0), chunk(1, 0, 3000), end(2, chunks.ending(crc32(PAYLOAD), 'x'))], 4],
    [
      'a mark of no known kind',
      [v4.segment(WHOLE, 0, 'x', { items: v4.item(1, 0xd75b, 'x'.repeat(8)) })],
      5,
    ],
  ])('%s is refused, and the session goes on', async (_what, messages, reason) => {
    const { node, rig, tell } = await meeting()
    expect((await tell(...messages)).includes(v4.refuse(reason, messages.length - 1))).toBe(true)
    expect([rig.closed, node.stages.catalog.find(id), rig.budget.usedBytes]).toEqual([
      false,
      undefined,
      0,
    ])
  })

  test('a neighbour that did not offer them gets none taken', () => {
    const rig = established(TCPCL_V4, v4.init('ipn:2.0'))
    expect(rig.hear(offer(0)).said()).toEqual(v4.refuse(5, 0))
  })

  test('there is a limit to the bundles that have partly arrived', async () => {
    const node = await testNetwork().node(1)
    const refused = vi.fn()
    const open = (name) =>
      node.partials.open({ node: name }, { name, round: '1', head }, 3000, refused)
    const partials = Array.from({ length: LIMITS.partials }, (_, number) => open(`ipn:${number}.0`))
    expect([partials.every(Boolean), open('ipn:9999.0')]).toEqual([true, undefined])
    expect(refused.mock.calls).toMatchObject([[{ code: 'no-resources' }]])
  })
})

describe('sending chunks', () => {
  async function sending(bookmark) {
    const { rig, tell } = await meeting()
    const [done, progressed] = [vi.fn(), vi.fn()]
    const attempt = { name: 'name', round: '1.0', urgency: 0, chunks: true, bookmark, progressed }
    rig.session.send({ head, payload: PAYLOAD, tail }, done, undefined, attempt)
    return { rig, tell, done }
  }

  test('a first try starts at once, and small', async () => {
    const { tell } = await sending()
    expect(await tell()).toEqual(all(offer(0), chunk(1, 0, 1024), chunk(2, 1024, 2048)))
  })

  test('a later one goes on where the neighbour says, with a checksum of the whole', async () => {
    const { tell, done } = await sending({
      doneBytes: 1000,
      carriedBytes: 0,
      crc32: 0,
      summedBytes: 0,
    })
    expect(await tell()).toEqual(offer(0))
    expect(
      await tell(v4.ack(WHOLE, 0, OFFER.length), chunks.message(0, 'have', 0, 2500, 'name')),
    ).toEqual(all(v4.ack(WHOLE, 0, 4), chunk(1, 2500, 3000), end(2)))
    await tell(v4.ack(WHOLE, 1, 500))
    expect(done).not.toHaveBeenCalled()
    await tell(v4.ack(WHOLE, 2, ENDING.length))
    expect(done.mock.calls).toEqual([[undefined]])
  })

  test('the same one sent twice is not left waiting for its answer', async () => {
    const { rig, tell } = await sending({ doneBytes: 1, carriedBytes: 0, crc32: 0, summedBytes: 0 })
    const attempt = { name: 'name', round: '1.0', urgency: 0, chunks: true, progressed: vi.fn() }
    rig.session.send({ head, payload: PAYLOAD, tail }, vi.fn(), undefined, attempt)
    const have = (number) => chunks.message(number, 'have', 0, PAYLOAD.length, 'name')
    await tell()
    await tell(v4.ack(WHOLE, 0, OFFER.length), have(0))
    const said = await tell(have(1))
    expect(said.includes(chunks.mark('end', 1, PAYLOAD.length))).toBe(true)
  })

  test('what the neighbour holds of a bundle that is gone is cancelled', async () => {
    const { tell } = await meeting()
    expect(await tell(chunks.message(0, 'holding', 0, 0, 'gone'))).toEqual(
      all(v4.ack(WHOLE, 0, 4), chunks.message(0, 'cancel', 0, 0, 'gone')),
    )
  })
})
