import { once } from 'node:events'
import { mkdirSync, writeFileSync } from 'node:fs'
import { request } from 'node:http'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { WebSocket } from 'ws'
import { Gateway } from '../../../src-main/api/gateway'
import { ApiServer } from '../../../src-main/api/http/server'
import { orThrow } from '../../../src-main/bundle/fault'
import { scratchFolder } from '../../support/folders'

export const TOKEN = 'a-token-for-the-tests-of-the-transport'
export const AUTHORISED = { authorization: `Bearer ${TOKEN}` }

/** A node that does what a test says, so that the transport can be held at any moment. */
export function standInNode(behaviour = {}) {
  const listeners = new Set()
  const errors = []
  return {
    errors,
    listeners,
    emit: (events) => listeners.forEach((listener) => listener(events)),
    call: async (name, input, { kind, lasting }) => ({ name, input, kind, lasting }),
    subscribe(listener) {
      listeners.add(listener)
      return () => listeners.delete(listener)
    },
    logError: (error) => errors.push(error),
    ...behaviour,
  }
}

export async function serve(behaviour) {
  const node = standInNode(behaviour)
  const folder = scratchFolder()
  const consoleDir = join(folder, 'console')
  mkdirSync(consoleDir)
  writeFileSync(join(consoleDir, 'index.html'), '<title>Console</title>')
  writeFileSync(join(folder, 'private.txt'), 'not for the page')
  const gateway = new Gateway({ own: node })
  const server = orThrow(await ApiServer.listen({ gateway, consoleDir, token: TOKEN }, 0))
  onTestFinished(() => server.close())
  return { node, server, url: server.url, port: server.port }
}

/** Unlike fetch, it sends the path and the Host header as they are given. */
export function begin(port, path, { method = 'POST', headers = AUTHORISED } = {}) {
  const outgoing = request({ host: '127.0.0.1', port, path, method, headers, agent: false })
  const answered = once(outgoing, 'response').then(async ([response]) => ({
    status: response.statusCode,
    headers: response.headers,
    text: (await buffer(response)).toString(),
  }))
  return { outgoing, answered }
}

export function ask(port, path, { body, ...options } = {}) {
  const { outgoing, answered } = begin(port, path, options)
  outgoing.end(body)
  return answered
}

/** Gives the socket and what it has been told, or rejects with the status that refused it. */
export async function openSocket(port, protocols = [], headers = AUTHORISED) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}/api/socket`, protocols, { headers })
  const messages = []
  socket.on('message', (data) => messages.push(JSON.parse(data)))
  await once(socket, 'open')
  onTestFinished(() => socket.terminate())
  return { socket, messages, call: (call) => socket.send(JSON.stringify(call)) }
}
