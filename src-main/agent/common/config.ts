import type { Block } from '../../bundle/bundle'
import { parseDuration } from '../../bundle/duration'
import type { Eid } from '../../bundle/eid'
import { orThrow } from '../../bundle/fault'
import type { LinkSettings, Settings } from '../../settings/schema'
import { isOurs } from './private-blocks'

/** The node's current settings, and what the stages look up in them. */
export class AgentConfig {
  /** For a new bundle whose sender names none. */
  lifetimeMs = 0
  custodyTimeoutMs = 0

  constructor(public settings: Settings) {
    this.update(settings)
  }

  update(settings: Settings): void {
    this.settings = settings
    this.lifetimeMs = orThrow(parseDuration(settings.defaults.lifetime))
    this.custodyTimeoutMs = orThrow(parseDuration(settings.custody.timeout))
  }

  linkTo(node: Eid): LinkSettings | undefined {
    return this.settings.links.find((link) => link.node === node)
  }

  linkNamed(name: string | undefined): LinkSettings | undefined {
    return this.settings.links.find((link) => link.name === name)
  }

  /** Whether the agent processes a block that the bundle's format does not know. */
  readonly processes = (block: Block): boolean => isOurs(block, this.settings.superseding.blockType)
}
