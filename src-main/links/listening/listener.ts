import type { Socket as UdpSocket } from 'node:dgram'
import { once } from 'node:events'
import { createServer, isIPv6, type Server } from 'node:net'
import { Fault, messageOf } from '../../bundle/fault'
import type { ListenerSettings } from '../../settings/schema'
import { codeOf } from '../../store/disk/durable-file'
import { addressesOf, formatAddress, isLoopback, isWildcard } from '../common/addresses'
import type { LinkContext } from '../common/context'
import type { ListenerStatus } from '../contract'
import type { TcpAcceptor } from '../tcp/acceptor'
import { DatagramReceiver } from '../udp/datagram-receiver'
import { bindUdp } from '../udp/socket'

function bindFault(
  error: unknown,
  { protocol, host }: ListenerSettings,
  port: number,
  field: string,
): Fault {
  const cannot = `Cannot listen for ${protocol} on ${formatAddress(host, port)}`
  switch (codeOf(error)) {
    case 'EADDRINUSE': {
      const mend = 'Stop the program that has it, or choose another port.'
      return new Fault('conflict', `${cannot}: port ${port} is in use. ${mend}`, `${field}.port`)
    }
    case 'EACCES': {
      const mend = 'Choose a port above 1023.'
      return new Fault('forbidden', `${cannot}: this user may not. ${mend}`, `${field}.port`)
    }
    case 'EADDRNOTAVAIL':
    case 'EAFNOSUPPORT':
    case 'ENOTFOUND':
    case 'EAI_AGAIN': {
      const mend = 'Use one of its addresses, 127.0.0.1, or 0.0.0.0 for all.'
      const message = `${cannot}: this computer has no such address. ${mend}`
      return new Fault('unavailable', message, `${field}.host`)
    }
    default:
      return new Fault('unavailable', `${cannot}: ${messageOf(error)}.`, field)
  }
}

/** One listening socket. It keeps its port when it binds again, also if the system chose it. */
export class Listener {
  port: number
  error: string | null = null
  private address: string | undefined
  private server: Server | undefined
  private udp: UdpSocket | undefined
  private readonly datagrams: DatagramReceiver

  constructor(
    private readonly context: LinkContext,
    private readonly acceptor: TcpAcceptor,
    public settings: ListenerSettings,
  ) {
    this.port = settings.port
    this.datagrams = new DatagramReceiver(context, this)
  }

  /** Whether the bound address could have disappeared in a change of network. */
  get mayBeStale(): boolean {
    return this.address === undefined || !(isLoopback(this.address) || isWildcard(this.address))
  }

  status(): ListenerStatus {
    const { protocol, host } = this.settings
    return { protocol, host, port: this.port, error: this.error }
  }

  review(): void {
    this.datagrams.review()
  }

  /** The listener's UDP socket, if datagrams sent from it are sure to reach `target`. */
  socketTo(target: string): UdpSocket | undefined {
    const { address } = this
    if (address === undefined || isIPv6(address) !== isIPv6(target)) return undefined
    return isWildcard(address) || (isLoopback(address) && isLoopback(target)) ? this.udp : undefined
  }

  async bind(field = 'listeners'): Promise<Fault | undefined> {
    try {
      const [address] = await addressesOf(this.settings.host)
      await (this.settings.protocol === 'udp' ? this.bindUdp(address) : this.bindTcp(address))
      this.address = address
      this.error = null
      return undefined
    } catch (error) {
      const fault = bindFault(error, this.settings, this.port, field)
      this.error = fault.message
      return fault
    }
  }

  /** Frees the port. Connections that came through it stay. */
  async unbind(): Promise<void> {
    const { server, udp } = this
    this.address = this.server = this.udp = undefined
    server?.close()
    if (udp === undefined) return
    // Datagrams that a link has just handed over leave first; closing would drop their callbacks.
    await new Promise(setImmediate)
    await once(udp.close(), 'close')
  }

  private async bindTcp(host: string): Promise<void> {
    const server = createServer({ allowHalfOpen: true }, (socket) =>
      this.acceptor.accept(socket, this),
    )
    await once(server.listen({ host, port: this.port, exclusive: true }), 'listening')
    const bound = server.address()
    if (bound !== null && typeof bound === 'object') this.port = bound.port
    this.server = server.on('error', this.logError)
  }

  private async bindUdp(address: string): Promise<void> {
    const socket = await bindUdp(address, this.port)
    this.port = socket.address().port
    this.udp = socket.on('error', this.logError)
    socket.on('message', (datagram, from) => this.datagrams.take(datagram, from))
  }

  private readonly logError = (error: Error): void => {
    const address = formatAddress(this.settings.host, this.port)
    this.context.log('warn', `The listener on ${address} had an error: ${error.message}`)
  }
}
