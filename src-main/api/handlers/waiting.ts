import type { Agent } from '../../agent/agent'
import { coveredBytes } from '../../bundle/ranges'
import type { Service } from '../../agent/forwarding/neighbour'
import type { Held } from '../../agent/held'
import type { Eid } from '../../bundle/eid'
import { formatBytes, formatShare } from '../../bundle/size'
import type { Partials } from '../../links/chunks/partials'
import type { Links, LinkStatus } from '../../links/contract'
import type { Progress, WaitCode } from '../contract'
import { Arriving, arrivingAt } from './arriving'

export interface Wait {
  readonly code: WaitCode
  readonly words: string
}

export function utc(timeMs: number): string {
  return `${new Date(timeMs).toISOString().slice(0, 19).replace('T', ' ')} UTC`
}

const FIXED: Partial<Record<Held['state'], WaitCode>> = {
  storing: 'storing',
  sending: 'sending',
  'awaiting-signal': 'custody-signal',
  reassembling: 'reassembly',
  delivering: 'delivering',
}

const ARRIVALS = {
  moving: (node: string) => `Arriving from ${node}`,
  checking: (node: string) => `Being checked, having come from ${node}`,
  interrupted: (node: string) => `Waiting for ${node} to send the rest`,
  carried: (node: string) => `Waiting for the rest from ${node} on carried media`,
}

function figures({ doneBytes, totalBytes, bytesPerSecond }: Progress): string {
  const rate = bytesPerSecond > 0 ? `, at ${formatBytes(bytesPerSecond)}/s` : ''
  return formatShare(doneBytes, totalBytes) + rate
}

/** Says why bundles wait. Make one per request: it remembers what it has worked out. */
export class Waiting {
  readonly arriving: Arriving[]
  private readonly agent: Agent
  private readonly statuses: LinkStatus[]
  private readonly known = new Map<unknown, Wait>()

  constructor({ agent, links, partials }: { agent: Agent; links: Links; partials: Partials }) {
    this.agent = agent
    this.arriving = arrivingAt(agent, partials)
    this.statuses = links.statuses()
  }

  /** Cheap enough to filter a million bundles by. */
  codeOf(held: Held): WaitCode {
    if (held instanceof Arriving) return 'receiving'
    const obstacle = held.state === 'parked' && held.outlet?.neighbour.parked.get(held)
    if (obstacle && obstacle.kind === 'unsuitable') return 'unsuitable-link'
    if (obstacle && held.outlet?.channel) return 'retry'
    if (held.notes?.forwarded && this.isCrossing(held)) return 'sending'
    return FIXED[held.state] ?? this.shared(held).code
  }

  progressOf(held: Held): Progress | null {
    const { progress, reassembly, holdings, clock } = this.agent
    const totalBytes = held.payloadLength
    if (held instanceof Arriving) {
      const { doneBytes, bytesPerSecond } = held.arrival
      return { direction: 'in', node: held.header.from, doneBytes, totalBytes, bytesPerSecond }
    }
    const assembly = held.state === 'reassembling' && reassembly.assemblyOf(held)
    if (assembly) {
      const meter = holdings.fragmentsWith(held)?.meter
      const links = this.statuses.filter(({ node }) => node === held.header.from)
      const silent = links.length > 0 && links.every(({ state }) => state !== 'up')
      return {
        direction: 'in',
        node: held.header.from,
        doneBytes: coveredBytes(assembly.covered),
        totalBytes: assembly.totalLength,
        bytesPerSecond: (!silent && meter?.bytesPerSecond(clock.steadyMs())) || 0,
      }
    }
    const node = held.state === 'awaiting-signal' ? undefined : held.outlet?.neighbour.node
    const crossing = progress.crossings.get(held)
    const doneBytes = progress.doneBytes(held)
    if (node === undefined || (!crossing && doneBytes === 0)) return null
    const bytesPerSecond = crossing?.meter.bytesPerSecond(clock.steadyMs()) ?? 0
    return { direction: 'out', node, doneBytes, totalBytes, bytesPerSecond }
  }

  wordsOf(held: Held): string {
    const words = this.reasonOf(held)
    const progress = held.state === 'reassembling' ? null : this.progressOf(held)
    const trouble = held.state === 'parked' ? undefined : this.agent.setbacks.stuck.get(held)
    return [
      words.replace(progress || trouble ? /\.$/ : /^$/, ''),
      progress ? ` (${figures(progress)})` : '',
      trouble ? `. Earlier: ${trouble}` : '',
    ].join('')
  }

  forEndpoint(eid: Eid): Wait {
    const { delivery } = this.agent
    const endpoint = delivery.endpoints.get(eid)
    const taker = delivery.takerAt({ eid, receivers: endpoint?.receivers ?? new Set() })
    if (endpoint?.error !== undefined && taker) {
      return { code: 'retry', words: `Will try again to deliver it: ${endpoint.error}` }
    }
    if (taker || endpoint?.receivers.size) {
      return { code: 'delivering', words: `In line for delivery to ${eid}` }
    }
    return delivery.registrationOf(eid)
      ? {
          code: 'passive-registration',
          words: `The registration for ${eid} is passive: poll it, make it active, or receive from it`,
        }
      : {
          code: 'no-registration',
          words: `No registration for ${eid}: register it, or receive from it`,
        }
  }

  forNeighbour(
    node: Eid,
    linkName: string | undefined,
    service: Service,
    connected: boolean,
  ): Wait {
    const { contacts, clock } = this.agent
    const all = this.statuses.filter((it) => it.node === node && (linkName ?? it.name) === it.name)
    const suitable = all.filter(({ protocol }) => {
      const reliable = protocol === 'tcp' || protocol === 'stcp'
      return service === 'any' || reliable === (service === 'reliable')
    })
    const link = suitable.find((it) => it.state !== 'paused') ?? suitable[0]
    if (connected && contacts.maySend(node))
      return { code: 'queued', words: `In the queue for ${node}` }
    if (all.length === 0)
      return { code: 'no-route', words: `No route to ${node}: add a link or a route` }
    if (!link) {
      return {
        code: 'unsuitable-link',
        words: `It asks for ${service} forwarding, and no link to ${node} gives that`,
      }
    }
    if (link.state === 'paused')
      return { code: 'link-paused', words: `Link ${link.name} to ${node} is paused` }
    if (!contacts.maySend(node)) {
      const next = contacts.schedule.next(node, clock.nowMs())
      const words = next
        ? `Next contact with ${node} is at ${utc(next.startMs)}`
        : `The plan has no more contacts with ${node}`
      return { code: 'contact', words }
    }
    const absent =
      link.protocol === 'folder' ? 'its medium is not plugged in' : 'the neighbour has not called'
    const why = link.lastError ?? (link.state === 'waiting' ? absent : 'connecting')
    return { code: 'link-down', words: `Link ${link.name} to ${node} is down: ${why}` }
  }

  private isCrossing(held: Held): boolean {
    return held.state === 'queued' && this.agent.fragmentation.isUnderWay(held)
  }

  private reasonOf(held: Held): string {
    if (held instanceof Arriving) return ARRIVALS[held.arrival.state](held.header.from)
    const node = held.outlet?.neighbour.node
    switch (this.isCrossing(held) ? 'sending' : held.state) {
      case 'storing':
        return 'Being written to disk'
      case 'sending':
        return `Being sent to ${node}`
      case 'delivering':
        return `Being delivered to ${held.header.destination}`
      case 'awaiting-signal': {
        const running = this.agent.custodyTimers.remainingMs(held) !== undefined
        return `Sent to ${node}; waiting for a custody signal${running ? '' : ' when the link is back'}`
      }
      case 'reassembling':
        return this.reassembly(held)
      case 'parked': {
        const obstacle = held.outlet?.neighbour.parked.get(held)
        if (obstacle?.kind === 'unsuitable') return `Cannot go to ${node}: ${obstacle.message}`
        const when = obstacle?.kind === 'interrupted' ? ' after the others' : ''
        const away = held.outlet?.channel ? '' : `${this.shared(held).words.replace(/\.$/, '')}. `
        return `${away}Will try again${when}: ${obstacle?.message}`
      }
      default:
        return this.shared(held).words
    }
  }

  private shared({ outlet, header }: Held): Wait {
    const key = outlet ?? header.destination
    let wait = this.known.get(key)
    if (!wait) {
      wait = outlet
        ? this.forNeighbour(
            outlet.neighbour.node,
            outlet.link,
            outlet.service,
            outlet.channel !== undefined,
          )
        : this.forEndpoint(header.destination)
      this.known.set(key, wait)
    }
    return wait
  }

  private reassembly(held: Held): string {
    const assembly = this.agent.reassembly.assemblyOf(held)
    if (!assembly || assembly.complete) {
      return assembly?.error
        ? `Will try again to reassemble it: ${assembly.error}`
        : 'Being reassembled'
    }
    const bytesPerSecond = this.progressOf(held)?.bytesPerSecond ?? 0
    const rate = bytesPerSecond > 0 ? `, and more come at ${formatBytes(bytesPerSecond)}/s` : ''
    return `Waiting for more fragments: ${coveredBytes(assembly.covered)} of ${assembly.totalLength} bytes are here${rate}`
  }
}
