import { LIMITS } from '../../bundle/limits'

const SHARED_BYTES = 4 * LIMITS.unacknowledgedBytes

/** The received bytes that all links together hold in memory. */
export class MemoryBudget {
  usedBytes = 0

  /** While true, each neighbour gets one bundle at a time, and all but small ones are spooled. */
  get tight(): boolean {
    return this.usedBytes >= SHARED_BYTES
  }
}
