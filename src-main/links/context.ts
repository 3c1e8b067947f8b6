import type { Eid } from '../bundle/eid'
import type { Callers } from './callers'
import type { Link } from './link'
import type { LinksOptions } from './links'
import type { MemoryBudget } from './memory-budget'

/** What every listener and link of a node shares. */
export interface LinkContext extends LinksOptions {
  readonly budget: MemoryBudget
  readonly callers: Callers
  nodeId(): Eid
  /** The configured links, in the order of the settings. */
  links(): readonly Link[]
}
