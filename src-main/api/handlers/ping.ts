import { randomBytes, randomInt } from 'node:crypto'
import type { Agent } from '../../agent/agent'
import { echoEndpoint } from '../../agent/delivery/echo'
import { Reason } from '../../bundle/admin-record'
import { nodeOf, serviceOf, type Eid } from '../../bundle/eid'
import { orThrow } from '../../bundle/fault'
import { PEERS } from '../../bundle/peers'
import type { ParsedInputOf, Pong } from '../contract'
import { journeysOf } from './history'
import type { Services } from './services'

/** Enough that a neighbour whose clock is a little ahead does not take the request as expired. */
const LIFETIME_MARGIN_MS = 60_000

function targetOf(agent: Agent, to: Eid): Eid {
  const node = nodeOf(to)
  if (node !== to && node !== `${to}/`) return to
  const peer = agent.routing.linkTo(node)?.peer
  const service = peer && PEERS[peer].echoService
  return service ? serviceOf(node, service, 'echo') : echoEndpoint(node, agent.settings)
}

/** Each ping has an endpoint of its own, so whatever arrives there is its reply. */
export async function ping(
  services: Services,
  input: ParsedInputOf<'ping'>,
  signal: AbortSignal,
): Promise<Pong> {
  const { agent } = services
  const { format, sizeBytes, timeoutMs } = input
  const endpoint = targetOf(agent, input.to)
  const number = randomInt(2 ** 24, 2 ** 31)
  const source = serviceOf(agent.settings.nodeId, number, `ping-${number}`)
  const receiver = agent.delivery.attach(source)
  const close = (): void => receiver.close()
  signal.addEventListener('abort', close)
  try {
    const startMs = agent.clock.steadyMs()
    const request = {
      destination: endpoint,
      source,
      format,
      lifetimeMs: timeoutMs + LIFETIME_MARGIN_MS,
    }
    const id = orThrow(await agent.transmission.transmit(request, randomBytes(sizeBytes)))
    const [reply] = await receiver.take(1, timeoutMs)
    if (reply) {
      receiver.confirm(reply.held.id)
      return {
        endpoint,
        roundTripMs: Math.round((agent.clock.steadyMs() - startMs) * 10) / 10,
        why: null,
      }
    }
    const [journey] = await journeysOf(services, [id])
    const unsent = agent.holdings.find(id)
    if (unsent) agent.retention.delete(unsent, Reason.cancelled, 'the ping timed out')
    return { endpoint, roundTripMs: null, why: journey?.summary ?? null }
  } finally {
    signal.removeEventListener('abort', close)
    close()
  }
}
