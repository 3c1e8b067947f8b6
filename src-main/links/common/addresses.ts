import { lookup } from 'node:dns/promises'
import { isIP } from 'node:net'
import { messageOf } from '../../bundle/fault'
import { codeOf } from '../../store/disk/durable-file'

export function formatAddress(host: string, port: number): string {
  return host.includes(':') ? `[${bareHost(host)}]:${port}` : `${host}:${port}`
}

/** A host as the network takes it: `[::1]` loses its brackets. */
export function bareHost(host: string): string {
  return host.replace(/^\[(.*)\]$/, '$1')
}

/** One spelling for each address, with IPv4 as IPv4 even when an IPv6 socket reports it. */
export function plainAddress(address: string): string {
  if (/^::ffff:\d+\./i.test(address)) return address.slice('::ffff:'.length)
  if (isIP(address) !== 6 || address.includes('%')) return address
  return bareHost(new URL(`http://[${address}]`).hostname)
}

export function isLoopback(address: string): boolean {
  return address.startsWith('127.') || address === '::1'
}

export function isWildcard(address: string): boolean {
  return address === '0.0.0.0' || address === '::'
}

/** IPv4 comes first, since other agents often listen on nothing else. */
export async function addressesOf(host: string): Promise<[string, ...string[]]> {
  const found = await lookup(bareHost(host), { all: true })
  const [first, ...rest] = found
    .sort((a, b) => a.family - b.family)
    .map(({ address }) => plainAddress(address))
  if (first === undefined) throw new Error(`The name ${host} has no address`)
  return [first, ...rest]
}

/** A sentence for an operator about a failure to reach `address`. */
export function explainNetworkError(error: unknown, address: string): string {
  // Trying several addresses of one name gives an error for each.
  const cause: unknown = error instanceof AggregateError ? error.errors[0] : error
  switch (codeOf(cause)) {
    case 'ECONNREFUSED':
      return `Nothing is listening at ${address}. Start the neighbour, or check the host and port.`
    case 'ENOTFOUND':
    case 'EAI_AGAIN':
      return `The name in ${address} could not be looked up. Check its spelling and the network.`
    case 'ENETUNREACH':
    case 'ENETDOWN':
    case 'EHOSTUNREACH':
    case 'EADDRNOTAVAIL':
      return `There is no route to ${address}. Check the network.`
    case 'ETIMEDOUT':
      return `${address} does not answer. Check the network and any firewall.`
    case 'ECONNRESET':
    case 'EPIPE':
      return `The connection with ${address} was cut.`
    default:
      return `The connection with ${address} failed: ${messageOf(cause).trim()}.`
  }
}
