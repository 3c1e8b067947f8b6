import type { Agent } from '../../agent/agent'
import { coveredBytes } from '../../bundle/ranges'
import type { Service } from '../../agent/forwarding/neighbour'
import type { Held } from '../../agent/held'
import type { Eid } from '../../bundle/eid'
import type { Links, LinkStatus } from '../../links/links'
import type { WaitCode } from '../contract'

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

/** Says why bundles wait. Make one per request: it remembers what it has worked out. */
export class Waiting {
  private readonly statuses: LinkStatus[]
  private readonly known = new Map<unknown, Wait>()

  constructor(
    private readonly agent: Agent,
    links: Links,
  ) {
    this.statuses = links.statuses()
  }

  /** Cheap enough to filter a million bundles by. */
  codeOf(held: Held): WaitCode {
    const obstacle = held.state === 'parked' && held.outlet?.neighbour.parked.get(held)
    if (obstacle) return obstacle.kind === 'refused' ? 'retry' : 'unsuitable-link'
    return FIXED[held.state] ?? this.shared(held).code
  }

  wordsOf(held: Held): string {
    const node = held.outlet?.neighbour.node
    switch (held.state) {
      case 'storing':
        return 'Being written to disk'
      case 'sending':
        return `Being sent to ${node}`
      case 'delivering':
        return `Being delivered to ${held.flow.destination}`
      case 'awaiting-signal': {
        const running = this.agent.custodyTimers.remainingMs(held) !== undefined
        return `Sent to ${node}; waiting for a custody signal${running ? '' : ' when the link is back'}`
      }
      case 'reassembling':
        return this.reassembly(held)
      case 'parked': {
        const obstacle = held.outlet?.neighbour.parked.get(held)
        return obstacle?.kind === 'refused'
          ? `Will try again: ${obstacle.message}`
          : `Cannot go to ${node}: ${obstacle?.message}`
      }
      default:
        return this.shared(held).words
    }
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

  private shared({ outlet, flow }: Held): Wait {
    const key = outlet ?? flow.destination
    let wait = this.known.get(key)
    if (!wait) {
      wait = outlet
        ? this.forNeighbour(
            outlet.neighbour.node,
            outlet.link,
            outlet.service,
            outlet.channel !== undefined,
          )
        : this.forEndpoint(flow.destination)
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
    return `Waiting for more fragments: ${coveredBytes(assembly.covered)} of ${assembly.totalLength} bytes are here`
  }
}
