import type { NodeApi } from '../api/node-api'
import type { Settings } from '../settings/schema'

export interface NodeOptions {
  readonly dataDir: string
}

/** What `startNode` gives a host. */
export interface RunningNode {
  readonly dataDir: string
  readonly api: NodeApi
  settings(): Settings
  /** For a host that is told of waking from sleep before the node notices by itself. */
  resumed(): void
  /** Ends links in order, then closes the store. */
  stop(): Promise<void>
}
