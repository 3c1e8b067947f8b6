import type { Socket } from 'node:net'
import type { Eid } from '../../bundle/eid'
import { LIMITS } from '../../bundle/limits'
import type { LinkSettings, ListenerSettings } from '../../settings/schema'
import { formatAddress, plainAddress } from '../common/addresses'
import type { LinkContext } from '../common/context'
import { STCP } from '../dialects/stcp'
import { admitSender } from '../listening/senders'
import { TurnAway } from '../session/session'
import { admit, linksTo } from './admission'
import { Connection, type Placement } from './connection'
import { answer } from './handshake'
import { StreamLink } from './stream-link'
import type { Claim } from './trust'

const COMPLAINT_GAP_MS = 10_000

/** The listener that took a call. Its policy may change while the call lasts. */
interface Door {
  readonly settings: ListenerSettings
}

interface Call {
  readonly door: Door
  readonly address: string
  readonly port: number
}

function visitorSettings(node: Eid): LinkSettings {
  const unset = { port: 4556, redial: '10s', oneWay: false, paused: false, requireTls: false }
  return { name: node, node, protocol: 'tcp', ...unset }
}

/** Takes the calls of every TCPCL and STCP listener, and puts each through to its link. */
export class Switchboard {
  private readonly calls = new Map<Connection, Call>()
  /** Stand-in links for neighbours that have none. */
  private readonly visitors = new Map<Eid, StreamLink>()
  private held = Promise.resolve()
  private letThrough: (() => void) | undefined
  private complainedMs = -Infinity

  constructor(private readonly context: LinkContext) {}

  visitingLinks(): StreamLink[] {
    return [...this.visitors.values()]
  }

  accept(socket: Socket, door: Door): void {
    const { remoteAddress, remotePort } = socket
    if (remoteAddress === undefined || remotePort === undefined) return void socket.destroy()
    const call = { door, address: plainAddress(remoteAddress), port: remotePort }
    const address = formatAddress(call.address, call.port)
    const crowding = this.crowding(call.address)
    if (crowding !== undefined) {
      this.complain(`A call from ${address} was refused: ${crowding}.`)
      return void socket.destroy()
    }
    const stcp = door.settings.protocol === 'stcp'
    const connection: Connection = new Connection(this.context, socket, {
      role: 'passive',
      address,
      negotiate: async () => {
        await this.held
        return stcp ? { socket, dialect: STCP } : answer(socket, this.context)
      },
      place: (claim, first) => (stcp ? this.placeSender(call) : this.place(call, claim, first)),
      ended: ({ error }) => {
        if (error !== undefined && !connection.channel) this.complain(`Caller ${address}: ${error}`)
      },
    })
    this.calls.set(connection, call)
    void connection.gone.then(() => {
      this.calls.delete(connection)
      this.dismissVisitors()
    })
  }

  /** New calls wait until `release`. */
  hold(): void {
    this.held = new Promise((resolve) => (this.letThrough = resolve))
  }

  release(): void {
    this.letThrough?.()
  }

  review(): void {
    for (const connection of this.calls.keys()) connection.review()
    this.dismissVisitors()
  }

  abortAll(): void {
    for (const connection of this.calls.keys()) connection.abort()
  }

  /** Ends the calls that came through one listener, or all. */
  async end(door?: Door): Promise<void> {
    const ending = [...this.calls].filter(([, call]) => door === undefined || call.door === door)
    for (const [connection] of ending) connection.end()
    await Promise.all(ending.map(([connection]) => connection.gone))
  }

  private crowding(address: string): string | undefined {
    if (this.calls.size >= LIMITS.connections) return `${LIMITS.connections} connections are open`
    const own = [...this.calls.values()].filter((call) => call.address === address)
    return own.length >= LIMITS.connectionsPerAddress
      ? `${LIMITS.connectionsPerAddress} connections from that address are open`
      : undefined
  }

  private complain(message: string): void {
    if (performance.now() - this.complainedMs < COMPLAINT_GAP_MS) return
    this.complainedMs = performance.now()
    this.context.log('warn', message)
  }

  private placeSender(call: Call): Placement | TurnAway {
    const admitted = admitSender(this.context, call.door, 'stcp', call)
    if (admitted === undefined) return new TurnAway('busy', 'It is not admitted.')
    return { origin: admitted.origin, link: undefined, traffic: admitted.link?.traffic }
  }

  private place(call: Call, claim: Claim, first: boolean): Placement | TurnAway {
    const { node } = claim
    const address = formatAddress(call.address, call.port)
    const sighted = first ? { address } : undefined
    const authenticated = admit(this.context, claim, () => call.door.settings, sighted)
    if (authenticated instanceof TurnAway) return authenticated
    const origin = { link: undefined, node, protocol: 'tcp', address, authenticated } as const
    if (node === undefined || node === this.context.nodeId()) return { origin, link: undefined }
    const configured = this.linkFor(node, call.address)
    const others = linksTo(this.context, node)
    if (configured?.stopped) return new TurnAway('busy', `The link to ${node} is being changed.`)
    if (
      configured?.settings.paused ??
      (others.length > 0 && others.every(({ paused }) => paused))
    ) {
      return new TurnAway('busy', `The link to ${node} is paused.`)
    }
    return configured === undefined
      ? { origin, link: this.visitor(node) }
      : { origin: { ...origin, link: configured.settings.name }, link: configured }
  }

  /** Of several links to the node: the one with this address, else one that waits for calls. */
  private linkFor(node: Eid, address: string): StreamLink | undefined {
    const links = this.context
      .links()
      .filter((link) => link instanceof StreamLink)
      .filter(({ settings }) => settings.protocol === 'tcp' && settings.node === node)
    const score = ({ settings, lookup }: StreamLink): number =>
      (settings.paused ? 0 : 4) +
      (lookup.addresses.includes(address) ? 2 : 0) +
      (settings.host === undefined ? 1 : 0)
    return links.sort((a, b) => score(b) - score(a))[0]
  }

  private visitor(node: Eid): StreamLink {
    const link =
      this.visitors.get(node) ?? new StreamLink(this.context, visitorSettings(node), false)
    this.visitors.set(node, link)
    return link
  }

  private dismissVisitors(): void {
    for (const [node, link] of this.visitors) {
      if (!link.idle) continue
      this.visitors.delete(node)
      this.context.changed()
    }
  }
}
