import type { Agent } from '../agent/agent'
import type { Session } from '../api/node-api'
import { Fault, FaultError, orThrow } from '../bundle/fault'
import type { Links } from '../links/contract'
import type { Contact } from '../routing/router'
import { parseSettings } from '../settings/parse'
import type { Settings } from '../settings/schema'
import type { SettingsFile } from '../store/node-files/settings-file'
import type { FolderAccess } from './folder-access'
import type { Outboxes } from './outboxes'
import { savePlan } from './plan-file'

export interface Configurable {
  readonly dataDir: string
  readonly file: SettingsFile
  readonly agent: Pick<Agent, 'settings' | 'overview' | 'configure' | 'setPlan'>
  readonly links: Links
  readonly folders: FolderAccess
  readonly outboxes: Outboxes
}

/** Changes to the settings and the plan, one at a time. Each takes effect whole, or not at all. */
export class Configuration {
  revision = 0
  private turn: Promise<unknown> = Promise.resolve()

  constructor(private readonly parts: Configurable) {}

  /** `change` gives the top-level settings to replace. */
  update(
    session: Session,
    change: (current: Settings) => Record<string, unknown>,
  ): Promise<Settings> {
    return this.inTurn(async () => {
      const { agent, folders, outboxes } = this.parts
      const before = agent.settings
      const after = orThrow(parseSettings({ ...before, ...change(before) }))
      orThrow(this.checkIdentity(before, after) ?? (await folders.check(before, after, session)))
      await this.apply(before, after)
      await outboxes.configure(after.outboxes)
      return after
    })
  }

  setPlan(contacts: readonly Contact[]): Promise<void> {
    return this.inTurn(async () => {
      await savePlan(this.parts.dataDir, contacts)
      this.parts.agent.setPlan(contacts)
    })
  }

  /** Resolves when no change is under way. */
  settled(): Promise<unknown> {
    return this.inTurn(() => Promise.resolve())
  }

  /** The agent hears first, so that a link never opens before its settings are known. */
  private async apply(before: Settings, after: Settings): Promise<void> {
    const { agent, links, file } = this.parts
    await file.save(after)
    agent.configure(after)
    const fault = await links.configure(after)
    if (!fault) return
    agent.configure(before)
    await file.save(before)
    throw new FaultError(fault)
  }

  private checkIdentity(before: Settings, after: Settings): Fault | undefined {
    const { inCustody, undelivered } = this.parts.agent.overview.totals()
    if (before.nodeId === after.nodeId || inCustody + undelivered === 0) return undefined
    const message = `Bundles are in the custody of ${before.nodeId} or wait for delivery to it. Let them go, or cancel them, before changing the node ID.`
    return new Fault('conflict', message, 'nodeId')
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work, work).finally(() => this.revision++)
    this.turn = result
    return result
  }
}
