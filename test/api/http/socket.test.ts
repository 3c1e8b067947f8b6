import { once } from 'node:events'
import { describe, expect, it } from 'vitest'
import { LIMITS } from '../../../src-main/bundle/limits'
import { ask, openSocket, serve, TOKEN } from './stand-in'

describe('the WebSocket', () => {
  it('takes the token as a subprotocol, and does not repeat it', async () => {
    const { port, url } = await serve()
    const protocols = ['waystation', `token.${TOKEN}`]
    const { socket, messages, call } = await openSocket(port, protocols, { origin: url })
    call({ id: 7, name: 'status' })
    await expect
      .poll(() => messages)
      .toMatchObject([{ type: 'reply', id: 7, ok: true, result: { kind: 'page', lasting: true } }])
    expect(socket.protocol).toBe('waystation')
  })

  it('answers a quick call while a slow one waits, and ends the wait when it closes', async () => {
    let waiting
    const { port, node } = await serve({
      call(name, _, { signal }) {
        if (name === 'status') return Promise.resolve('quick')
        waiting = signal
        return once(signal, 'abort')
      },
    })
    const { socket, messages, call } = await openSocket(port)
    call({ id: 1, name: 'deliveries.take' })
    call({ id: 2, name: 'status' })
    await expect.poll(() => messages).toMatchObject([{ id: 2, result: 'quick' }])
    socket.close()
    await expect.poll(() => waiting.aborted).toBe(true)
    expect(node.errors).toEqual([])
  })

  it("passes on the node's events", async () => {
    const { port, node } = await serve()
    const { messages } = await openSocket(port)
    const events = [{ type: 'changed', topics: ['links'] }]
    node.emit(events)
    await expect.poll(() => messages).toEqual([{ type: 'events', events }])
  })

  it('refuses a malformed call by its id, and closes on one that has none', async () => {
    const { port } = await serve()
    const { socket, messages, call } = await openSocket(port)
    call({ id: 3, nmae: 'status' })
    await expect.poll(() => messages).toMatchObject([{ id: 3, error: { code: 'invalid' } }])
    socket.send('hello')
    expect((await once(socket, 'close'))[0]).toBe(1007)
  })

  it('closes on a message over the limit', async () => {
    const { port } = await serve()
    const { socket } = await openSocket(port)
    socket.send(Buffer.alloc(LIMITS.requestBytes + 1))
    expect((await once(socket, 'close'))[0]).toBe(1009)
  })

  it('holds back the calls of a client that does not read, and answers them when it does', async () => {
    const page = 'x'.repeat(500_000)
    let started = 0
    const { port } = await serve({
      call: async (name) => (name === 'bundles.list' ? (started++, page) : null),
    })
    const { socket, messages, call } = await openSocket(port)
    socket.pause()
    for (let id = 0; id < 150; id++) call({ id, name: 'bundles.list' })
    // Each round trip takes the server through several turns, in which it would start more.
    for (let trip = 0; trip < 150; trip++) await ask(port, '/api/call/status')
    expect(started).toBeGreaterThan(0)
    expect(started).toBeLessThan(75)
    socket.resume()
    await expect.poll(() => messages.length).toBe(150)
  })

  it('drops a client that leaves its events unread', async () => {
    let session
    const { port, node } = await serve({ call: async (_, __, given) => void (session = given) })
    const { socket, messages, call } = await openSocket(port)
    call({ id: 1, name: 'status' })
    await expect.poll(() => messages).toHaveLength(1)
    socket.pause()
    const alert = { message: 'x'.repeat(200_000) }
    await expect
      .poll(
        () => {
          node.emit([{ type: 'alert', alert }])
          return session.signal.aborted
        },
        { interval: 2 },
      )
      .toBe(true)
  })
})
