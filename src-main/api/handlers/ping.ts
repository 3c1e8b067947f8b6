import { randomBytes, randomInt } from 'node:crypto'
import { serviceOf } from '../../bundle/eid'
import type { ParsedInputOf, Pong } from '../contract'
import type { Services } from './services'

/** Enough that a neighbour whose clock is a little ahead does not take the request as expired. */
const LIFETIME_MARGIN_MS = 60_000

/** Each ping has an endpoint of its own, so whatever arrives there is its reply. */
export async function ping(
  services: Services,
  input: ParsedInputOf<'ping'>,
  signal: AbortSignal,
): Promise<Pong> {
  const { agent, clock } = services
  const { format, sizeBytes, timeoutMs } = input
  const endpoint = agent.sending.echoEndpointOf(input.to)
  const number = randomInt(2 ** 24, 2 ** 31)
  const source = serviceOf(agent.settings.nodeId, number, `ping-${number}`)
  const subscription = agent.commands.subscribe(source)
  const close = (): void => subscription.close()
  signal.addEventListener('abort', close)
  try {
    const startMs = clock.steadyMs()
    const request = {
      destination: endpoint,
      source,
      format,
      lifetimeMs: timeoutMs + LIFETIME_MARGIN_MS,
    }
    const { id } = await agent.sending.send(request, [randomBytes(sizeBytes)])
    const [reply] = await subscription.take(1, timeoutMs)
    if (reply) {
      subscription.confirm(reply.metadata.id)
      return {
        endpoint,
        roundTripMs: Math.round((clock.steadyMs() - startMs) * 10) / 10,
        why: null,
      }
    }
    const [journey] = await agent.bundles.journeys([id])
    agent.commands.cancelIfStored(id, 'the ping timed out')
    return { endpoint, roundTripMs: null, why: journey?.summary ?? null }
  } finally {
    signal.removeEventListener('abort', close)
    close()
  }
}
