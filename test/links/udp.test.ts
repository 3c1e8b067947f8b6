import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { LIMITS } from '../../src-main/bundle/limits'
import { frameOf, onDisk, pattern } from './support/host'
import { stcp } from './support/messages'
import { A, B, callIn, linkTo, listener, pair, station } from './support/station'

const udp = { protocol: 'udp' }

async function rawSocket() {
  const socket = createSocket('udp4')
  onTestFinished(() => void socket.close())
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  const heard = []
  socket.on('message', (bytes) => heard.push(bytes))
  const say = (bytes, port) => new Promise((sent) => socket.send(bytes, port, '127.0.0.1', sent))
  return { port: socket.address().port, heard, say }
}

describe('UDP', () => {
  test('each datagram is exactly one bundle, up to the largest', async () => {
    const far = await rawSocket()
    const a = await station(A, { links: [linkTo(B, far.port, { ...udp, host: 'localhost' })] })
    const bundles = [pattern(6), pattern(1400), pattern(LIMITS.datagramBytes)]
    await a.sendAll([frameOf(bundles[0]), frameOf(bundles[1], onDisk), frameOf(bundles[2])])
    await expect.poll(() => far.heard).toEqual(bundles)
    expect(a.channel).toMatchObject({ reliable: false, maxBundleBytes: LIMITS.datagramBytes })
    expect(await a.send(pattern(70_000))).toMatchObject({ code: 'not-acceptable' })
    expect(a.status).toMatchObject({ state: 'up', bundlesSent: 3 })
  })

  test('a backlog of thousands does not overflow the receiver', async () => {
    const { a, b } = await pair(udp)
    await a.sendAll(Array(3000).fill(frameOf(pattern(1000))))
    await b.untilReceived(3000)
  })

  test('a keepalive is not a bundle', async () => {
    const b = await station(B, { listeners: [listener('udp')] })
    const far = await rawSocket()
    await far.say(Buffer.alloc(4), b.port)
    await far.say('bundle', b.port)
    await expect.poll(() => b.texts).toEqual(['bundle'])
    expect(b.received[0].origin).toMatchObject({
      link: undefined,
      node: undefined,
      protocol: 'udp',
    })
  })

  test('an idle link sends keepalives', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
    onTestFinished(() => void vi.useRealTimers())
    const far = await rawSocket()
    const a = await station(A, { links: [linkTo(B, far.port, udp)] })
    await a.until({ state: 'up' })
    vi.advanceTimersByTime(15_000)
    await expect.poll(() => far.heard[0]).toEqual(Buffer.alloc(4))
  })

  test('datagrams belong to the link of their sender, and are dropped while it is paused', async () => {
    const [a, b] = await Promise.all(
      [A, B].map((id) => station(id, { listeners: [listener('udp')] })),
    )
    await a.configure({ links: [linkTo(B, b.port, udp)] })
    await b.configure({ links: [linkTo(A, a.port, udp)] })
    await a.send('one')
    await b.until({ bundlesReceived: 1 })
    expect(b.received[0].origin).toMatchObject({ link: 'next', node: A })
    await b.configure({ links: [linkTo(A, a.port, { ...udp, paused: true })] })
    await a.send('two')
    await (await rawSocket()).say('stranger', b.port)
    await expect.poll(() => b.texts).toEqual(['one', 'stranger'])
    expect([b.received[1].origin.node, b.channels]).toEqual([undefined, []])
  })

  test('a link without a host only receives', async () => {
    const b = await station(B, { listeners: [listener('udp')], links: [linkTo(A, undefined, udp)] })
    await (await rawSocket()).say('heard', b.port)
    await b.until({ state: 'waiting', bundlesReceived: 1 })
    expect(b.openings).toBe(0)
  })

  test('datagrams that wait for the disk are bounded, and the loss is logged', async () => {
    const b = await station(B, { listeners: [listener('udp')] })
    const held = b.holdAnswers()
    const far = await rawSocket()
    const datagram = Buffer.alloc(8192, 1)
    const most = LIMITS.unacknowledgedBytes / datagram.length
    for (let count = 0; count < most + 200; count++) {
      await far.say(datagram, b.port)
      await new Promise(setImmediate)
    }
    await expect.poll(() => b.logs.join()).toMatch(/UDP datagrams dropped/)
    expect(held).toHaveLength(most)
  })

  test('a link that asks for TLS never sends in the clear', async () => {
    const far = await rawSocket()
    const a = await station(A, { links: [linkTo(B, far.port, { ...udp, requireTls: true })] })
    await a.until({
      state: 'down',
      lastError: expect.stringMatching(/Only a TCP link can use TLS/),
    })
    expect(a.openings).toBe(0)
  })
})

test.each(['udp', 'stcp'])(
  'a %s listener for known neighbours goes by address',
  async (protocol) => {
    const b = await station(B, { listeners: [listener(protocol, { admit: 'known' })] })
    const far = await rawSocket()
    const say = async (text) =>
      protocol === 'udp' ? far.say(text, b.port) : (await callIn(b.port)).say(stcp(text))
    await say('early')
    await expect.poll(() => b.links.unknownCallers()).toMatchObject([{ protocol, node: null }])
    await b.configure({ links: [linkTo(A, far.port, udp)] })
    expect(b.links.unknownCallers()).toEqual([])
    await say('admitted')
    await expect.poll(() => b.texts).toEqual(['admitted'])
  },
)
