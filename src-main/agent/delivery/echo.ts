import { BundleFlag } from '../../bundle/bundle'
import { nodeOf, NULL_EID, serviceOf, type Eid } from '../../bundle/eid'
import type { Uint } from '../../bundle/uint'
import { FORMATS } from '../../formats'
import type { Settings } from '../../settings/schema'
import type { Header } from '../../store/metadata'
import type { AgentConfig } from '../common/config'
import { has } from '../common/subject'
import type { Transmission } from '../transmission/transmission'

export function echoEndpoint(node: Eid, settings: Settings): Eid {
  return serviceOf(node, settings.echo.service, 'echo')
}

interface Needs {
  readonly config: Pick<AgentConfig, 'lifetimeMs' | 'settings'>
  readonly transmission: Pick<Transmission, 'reply'>
}

/** The service that answers a ping. */
export class Echo {
  constructor(private readonly needs: Needs) {}

  /** Sends a payload back to its source, from the endpoint that it was sent to. */
  answer(header: Header, lifetime: Uint, payload: Uint8Array): void {
    const { config, transmission } = this.needs
    const { source, destination, format, priority } = header
    // Two echo services would answer one another for ever.
    const fromEcho = source === echoEndpoint(nodeOf(source), config.settings)
    if (source === NULL_EID || fromEcho || has(header, BundleFlag.adminRecord)) return
    const askedMs = Number(lifetime) * FORMATS[format].abilities.timeUnitMs
    const lifetimeMs = Math.min(askedMs, config.lifetimeMs)
    transmission.reply(
      { source: destination, destination: source, format, priority, lifetimeMs },
      payload,
    )
  }
}
