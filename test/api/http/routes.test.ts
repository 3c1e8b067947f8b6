import { buffer } from 'node:stream/consumers'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { Fault, FaultError } from '../../../src-main/bundle/fault'
import { LIMITS } from '../../../src-main/bundle/limits'
import { ask, AUTHORISED, begin, serve } from './stand-in'

const refusing = (code) => () => Promise.reject(new FaultError(new Fault(code, 'No.', 'to')))

async function* chunks(...texts) {
  for (const text of texts) {
    if (text instanceof Error) throw text
    yield Buffer.from(text)
  }
}

describe('a call over HTTP', () => {
  it("counts Node's own fetch as a program, and a browser as a page", async () => {
    const { url, port } = await serve()
    const fetched = await fetch(`${url}/api/call/status`, { method: 'POST', headers: AUTHORISED })
    expect(await fetched.json()).toEqual({
      ok: true,
      result: { name: 'status', input: {}, kind: 'program', lasting: false },
    })
    for (const sign of [{ origin: url }, { 'sec-fetch-site': 'same-origin' }]) {
      const { text } = await ask(port, '/api/call/status', { headers: { ...AUTHORISED, ...sign } })
      expect(JSON.parse(text).result.kind).toBe('page')
    }
  })

  it.each([
    ['invalid', 400],
    ['forbidden', 403],
    ['not-found', 404],
    ['conflict', 409],
    ['depleted-storage', 507],
  ])('answers a fault of kind %s with status %d', async (code, status) => {
    const { port, node } = await serve({ call: refusing(code) })
    const answer = await ask(port, '/api/call/status')
    expect(answer.status).toBe(status)
    expect(JSON.parse(answer.text).error).toEqual({ code, message: 'No.', field: 'to' })
    expect(node.errors).toEqual([])
  })

  it('logs our own mistake, and tells the caller without a stack trace', async () => {
    const mistake = new TypeError('x is not a function')
    const { port, node } = await serve({ call: () => Promise.reject(mistake) })
    const { status, text } = await ask(port, '/api/call/status')
    expect([status, JSON.parse(text).error.code]).toEqual([500, 'internal'])
    expect(text).not.toContain('routes.test')
    expect(node.errors).toEqual([mistake])
  })

  it('says that a body is not JSON', async () => {
    const { port } = await serve()
    const { status, text } = await ask(port, '/api/call/status', { body: '{oops' })
    expect([status, text]).toEqual([400, expect.stringContaining('not JSON')])
  })

  it('refuses an oversized request by its declared length, before it is sent', async () => {
    const { port } = await serve()
    const headers = { ...AUTHORISED, 'content-length': LIMITS.requestBytes + 1 }
    const { outgoing, answered } = begin(port, '/api/call/status', { headers })
    outgoing.flushHeaders()
    expect((await answered).status).toBe(413)
  })

  it('refuses an oversized request that declares no length', async () => {
    const { port } = await serve()
    const { outgoing, answered } = begin(port, '/api/call/status')
    outgoing.write(Buffer.alloc(LIMITS.requestBytes + 1, ' '))
    expect((await answered).status).toBe(413)
  })

  it('ends a wait when its caller leaves, and not when it is answered', async () => {
    const signals = []
    const { port } = await serve({
      call: (name, _, { signal }) => {
        signals.push(signal)
        return name === 'status' ? Promise.resolve(null) : new Promise(() => undefined)
      },
    })
    await ask(port, '/api/call/status')
    const { outgoing, answered } = begin(port, '/api/call/deliveries.take')
    outgoing.end()
    await expect.poll(() => signals).toHaveLength(2)
    outgoing.destroy()
    await expect(answered).rejects.toThrow()
    await expect.poll(() => signals.map(({ aborted }) => aborted)).toEqual([false, true])
  })
})

describe('an upload', () => {
  it('reaches the node before it has ended', async () => {
    const seen = []
    const { port } = await serve({
      async send(options, payload) {
        for await (const chunk of payload) seen.push(chunk.toString())
        return { id: options.to }
      },
    })
    const options = encodeURIComponent('{"to":"ipn:2.1"}')
    const { outgoing, answered } = begin(port, `/api/send?options=${options}`)
    outgoing.write('first')
    await expect.poll(() => seen).toEqual(['first'])
    outgoing.end('last')
    expect(JSON.parse((await answered).text)).toEqual({ ok: true, result: { id: 'ipn:2.1' } })
    expect(seen).toEqual(['first', 'last'])
  })

  it('fails in the node when it breaks off, and is not logged as our mistake', async () => {
    let reading
    const { port, node } = await serve({ send: (_, payload) => (reading = buffer(payload)) })
    const { outgoing, answered } = begin(port, '/api/send')
    outgoing.write('half')
    await expect.poll(() => reading !== undefined).toBe(true)
    outgoing.destroy()
    await expect(answered).rejects.toThrow()
    await expect(reading).rejects.toMatchObject({ fault: { code: 'truncated' } })
    expect(node.errors).toEqual([])
  })

  it('is told of a refusal halfway, whether it listens at once or sends everything first', async () => {
    const { port, url } = await serve({
      async send(_, payload) {
        for await (const chunk of payload) if (chunk.length > 0) break
        return refusing('depleted-storage')()
      },
    })
    const { outgoing, answered } = begin(port, '/api/send')
    outgoing.write('and more would follow')
    expect((await answered).status).toBe(507)

    const body = Buffer.alloc(32 * 1024 * 1024)
    const whole = await fetch(`${url}/api/send`, { method: 'POST', headers: AUTHORISED, body })
    expect((await whole.json()).error.code).toBe('depleted-storage')
  })
})

describe('a download link', () => {
  const page = () => ({ fileName: 'Zürich "1".html', sizeBytes: 8, chunks: chunks('<script>') })
  const linkFrom = async (port) =>
    JSON.parse((await ask(port, '/api/downloads', { body: '{}' })).text).result.url

  it('works once with no header, as an attachment that a browser never runs', async () => {
    const { port } = await serve({ download: async () => page() })
    const link = await linkFrom(port)
    const first = await fetch(link)
    expect(await first.text()).toBe('<script>')
    expect(Object.fromEntries(first.headers)).toMatchObject({
      'content-type': 'application/octet-stream',
      'x-content-type-options': 'nosniff',
      'content-disposition': `attachment; filename="Z_rich _1_.html"; filename*=UTF-8''Z%c3%bcrich%20%221%22.html`,
    })
    expect((await fetch(link)).status).toBe(404)
  })

  it('expires after a minute', async () => {
    const { port } = await serve({ download: async () => page() })
    vi.useFakeTimers({ toFake: ['setTimeout'] })
    onTestFinished(() => void vi.useRealTimers())
    const link = await linkFrom(port)
    vi.advanceTimersByTime(60_000)
    expect((await ask(port, new URL(link).pathname, { method: 'GET' })).status).toBe(404)
  })

  it('never passes off part of a file as all of it', async () => {
    const damage = new Error('The disk failed.')
    const { port, node } = await serve({
      download: async () => ({ fileName: 'a.csv', chunks: chunks('one row', damage) }),
    })
    await expect(fetch(await linkFrom(port)).then((got) => got.text())).rejects.toThrow()
    await expect.poll(() => node.errors).toEqual([damage])
  })
})

describe("the console's files", () => {
  it('need no token, and come with a strict content security policy', async () => {
    const { url } = await serve()
    const response = await fetch(url)
    expect(await response.text()).toBe('<title>Console</title>')
    expect(response.headers.get('content-security-policy')).toMatch(
      /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
    )
  })

  it.each([
    ['/../private.txt', 404],
    ['/%2e%2e/private.txt', 400],
    ['/..%2fprivate.txt', 404],
    ['/..%5cprivate.txt', 404],
  ])('do not include %s', async (path, refusal) => {
    const { port } = await serve()
    const { status, text } = await ask(port, path, { method: 'GET' })
    expect([status, text.includes('not for the page')]).toEqual([refusal, false])
  })
})
