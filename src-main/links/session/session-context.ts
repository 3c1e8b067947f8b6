import type { LinkHost, Origin } from '../channel'
import type { Partials } from '../chunks/partials'
import type { MemoryBudget } from '../flow-control/memory-budget'
import type { Pacer } from '../flow-control/pacer'
import type { Traffic } from '../flow-control/send-window'

/** What a session uses once its neighbour is admitted. */
export interface SessionContext {
  readonly host: LinkHost
  readonly partials: Partials
  readonly budget: MemoryBudget
  readonly origin: Origin
  readonly traffic: Traffic
  readonly pacer: Pacer
}
