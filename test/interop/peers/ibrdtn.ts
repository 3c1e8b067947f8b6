import { mkdirSync } from 'node:fs'
import { expect, onTestFinished } from 'vitest'
import { sha256 } from '../../e2e/network'
import { freePort } from '../../support/node-process'
import { isListening, Programs, until } from './programs'
import { freshService } from './star'

/** `neighbours` have `node`, `protocol` and `port`; `routes` are a pattern and a node each. */
function configuration({ nodeId, socket, ports, neighbours, routes }) {
  return [
    `local_uri = ${nodeId}`,
    `api_socket = ${socket}`,
    // Its store in memory takes no custody.
    'storage_path = bundles',
    'discovery_announce = 0',
    'dht_enabled = no',
    'net_interfaces = tcp udp',
    ...Object.entries(ports).flatMap(([protocol, port]) => [
      `net_${protocol}_type = ${protocol}`,
      `net_${protocol}_interface = lo`,
      `net_${protocol}_port = ${port}`,
    ]),
    ...neighbours.flatMap(({ node, protocol, port }, at) => [
      `static${at + 1}_uri = ${node}`,
      `static${at + 1}_address = 127.0.0.1`,
      `static${at + 1}_port = ${port}`,
      `static${at + 1}_proto = ${protocol}`,
      `static${at + 1}_immediately = yes`,
    ]),
    ...routes.map((route, at) => `route${at + 1} = ${route.join(' ')}`),
    '',
  ].join('\n')
}

export class IbrDtn {
  constructor(nodeId) {
    this.nodeId = nodeId
  }

  async choosePorts() {
    return (this.ports = { tcp: await freePort(), udp: await freePort('udp') })
  }

  async start(neighbours, routes = []) {
    this.programs = new Programs(process.env.IBRDTN_HOME)
    mkdirSync(`${this.programs.folder}/bundles`)
    this.socket = `${this.programs.folder}/api`
    const path = this.programs.file(configuration({ ...this, neighbours, routes }))
    this.daemon = this.programs.start('dtnd', '-c', path, '--nodiscovery', '-v', '-d', 5)
    await until(() => isListening(this.ports.tcp))
  }

  tool(name, ...args) {
    const program = this.programs.start(name, '-U', this.socket, ...args)
    onTestFinished(() => program.stop())
    return program
  }

  async send(to, bytes, _format, ...flags) {
    const source = ['--src', freshService()]
    const dtnsend = this.tool('dtnsend', ...source, ...flags, to, this.programs.file(bytes))
    expect(await dtnsend.done, dtnsend.output).toBe(0)
    return bytes
  }

  async expectFile(bytes, deliver) {
    const name = String(freshService())
    this.tool('dtnrecv', '--name', name, '--file', name)
    const ipn = this.nodeId.startsWith('ipn:')
    await deliver(ipn ? this.nodeId.replace(/0$/, name) : `${this.nodeId}/${name}`, bytes)
    await expect.poll(() => sha256(this.programs.read(name))).toBe(sha256(bytes))
  }

  async expectPong(to) {
    const dtnping = this.tool('dtnping', '--count', 1, to)
    await expect.poll(() => dtnping.output).toContain('1 bundles transmitted, 1 received')
  }

  dispose() {
    return this.programs?.dispose()
  }
}
