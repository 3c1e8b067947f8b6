import { Reason } from '../../bundle/admin-record'
import { BundleFlag, type Bundle } from '../../bundle/bundle'
import { nodeOf, NULL_EID, serviceOf, type Eid } from '../../bundle/eid'
import { FORMATS } from '../../formats'
import type { Settings } from '../../settings/schema'
import type { Agent } from '../agent'
import { has, type Held } from '../held'

export function echoEndpoint(node: Eid, { echo }: Settings): Eid {
  return serviceOf(node, echo.service, 'echo')
}

/** Sends a payload back to its source, from the endpoint that it was sent to. */
export function echo(agent: Agent, held: Held, bundle: Bundle): void {
  const { source, destination, format, priority } = held.header
  const { payload, primary } = bundle
  if (!(payload instanceof Uint8Array)) {
    return agent.retention.delete(held, Reason.depletedStorage, 'too large for the echo service')
  }
  agent.delivery.deliverAndDiscard(held, 'to the echo service')
  // Two echo services would answer one another for ever.
  const fromEcho = source === echoEndpoint(nodeOf(source), agent.settings)
  if (source === NULL_EID || fromEcho || has(held.header, BundleFlag.adminRecord)) return
  const lifetimeMs = Math.min(
    Number(primary.lifetime) * FORMATS[format].abilities.timeUnitMs,
    agent.times.lifetimeMs,
  )
  agent.transmission.reply(
    { source: destination, destination: source, format, priority, lifetimeMs },
    payload,
  )
}
