import { once } from 'node:events'
import { existsSync, readFileSync, rmSync, statSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { LIMITS } from '../../src-main/bundle/limits'
import { ask, openSocket } from '../api/http/stand-in'
import { callApi, freePort, NodeProcess, startNodeProcess } from '../support/node-process'

const ROUTES = [
  ['POST', '/api/call/status'],
  ['POST', '/api/send'],
  ['POST', '/api/inspect'],
  ['POST', '/api/downloads'],
  ['GET', '/api/payload?id=x'],
  ['GET', '/api/no-such-route'],
]

const portOf = ({ url }) => Number(new URL(url).port)

describe("a running node's API", () => {
  let node, port, authorised
  beforeAll(async () => {
    node = await new NodeProcess({ nodeId: 'ipn:1.0' }).start()
    port = portOf(node)
    authorised = { authorization: `Bearer ${node.token}` }
  })
  afterAll(() => node.dispose())

  it.each(ROUTES)('wants the token for %s %s', async (method, path) => {
    const wrong = [`Bearer ${node.token}x`, `Bearer ${node.token.slice(0, -1)}`, node.token]
    for (const headers of [{}, ...wrong.map((authorization) => ({ authorization }))]) {
      expect((await ask(port, path, { method, headers })).status).toBe(401)
    }
    expect((await ask(port, path, { method, headers: authorised })).status).not.toBe(401)
  })

  it('wants the token for the WebSocket', async () => {
    await expect(openSocket(port, [], {})).rejects.toThrow('401')
    await expect(openSocket(port, ['waystation', 'token.wrong'], {})).rejects.toThrow('401')
    await openSocket(port, ['waystation', `token.${node.token}`], {})
  })

  it.each([
    [{ host: 'other.example' }, 403],
    [{ host: '127.0.0.1.other.example' }, 403],
    [{ origin: 'http://other.example' }, 403],
    [{ origin: 'null' }, 403],
    [{ host: 'localhost:9000', origin: 'http://localhost:9001' }, 403],
    [{ host: 'localhost:9000', origin: 'http://localhost:9000' }, 200],
    [{ host: '[::1]:9000' }, 200],
  ])('answers the headers %j with %d', async (given, status) => {
    const headers = { ...authorised, ...given }
    expect((await ask(port, '/api/call/status', { headers })).status).toBe(status)
    const opened = openSocket(port, [], headers).then(() => 'status 200', String)
    expect(await opened).toContain(status)
  })

  it('lets a program name any folder, but not a page', async () => {
    const folder = join(node.folder, 'elsewhere')
    const body = JSON.stringify({ endpoint: 'ipn:1.7', folder })
    const save = (headers) => ask(port, '/api/call/registrations.save', { headers, body })
    expect((await save({ ...authorised, origin: node.url })).status).toBe(403)
    expect(existsSync(folder)).toBe(false)
    expect((await save(authorised)).status).toBe(200)
  })

  it.runIf(process.platform === 'linux')('listens on loopback only', () => {
    const local = new RegExp(`(\\w+):${port.toString(16).padStart(4, '0')} 0+:0000 0A`, 'gi')
    const addresses = [...readFileSync('/proc/net/tcp', 'utf8').matchAll(local)]
    expect(addresses.map(([, address]) => address)).toEqual(['0100007F'])
  })

  it.skipIf(process.platform === 'win32')('keeps the token from other users', () => {
    for (const name of ['api.json', 'api-token']) {
      expect(readFileSync(join(node.dataDir, name), 'utf8')).toContain(node.token)
      expect(statSync(join(node.dataDir, name)).mode & 0o777).toBe(0o600)
    }
  })

  it('says when it has too many connections, and recovers', async () => {
    const idle = Array.from({ length: LIMITS.apiConnections }, () => connect(port, '127.0.0.1'))
    await Promise.all(idle.map((socket) => once(socket, 'connect')))
    const status = async () => (await ask(port, '/api/call/status', { headers: authorised })).status
    expect(await status()).toBe(503)
    for (const socket of idle) socket.destroy()
    await expect.poll(status).toBe(200)
  })
})

describe("the console's address", () => {
  it('is the same after a restart, until the token file is deleted', async () => {
    const node = await startNodeProcess({ nodeId: 'ipn:1.0' })
    const { consoleUrl, token } = node
    expect(consoleUrl).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/#token=[\w-]{43}$/)
    expect((await node.restart()).consoleUrl).toBe(consoleUrl)
    rmSync(join(node.dataDir, 'api-token'))
    expect((await node.restart()).token).not.toBe(token)
  })

  it('follows a change of console.port, unless that port is in use', async () => {
    const node = await startNodeProcess({ nodeId: 'ipn:1.0' })
    const squatter = createServer().listen(0, '127.0.0.1')
    onTestFinished(() => void squatter.close())
    await once(squatter, 'listening')
    const refused = await node.cli(['settings', 'set', 'console.port', squatter.address().port])
    expect(refused.stderr).toMatch(/port \d+ is in use/)
    expect((await node.call('settings.get')).console.port).toBe(0)

    const port = await freePort()
    expect((await node.cli(['settings', 'set', 'console.port', port])).code).toBe(0)
    const url = `http://127.0.0.1:${port}`
    expect((await node.cli(['console'])).stdout).toBe(`${url}/#token=${node.token}\n`)
    expect((await callApi({ url, token: node.token }, 'settings.get')).console.port).toBe(port)
  })
})
