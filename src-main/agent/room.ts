import { Fault } from '../bundle/fault'
import type { Agent } from './agent'

/** Reports and signals may go this far past the quota, since signals are what frees a full node. */
const RECORD_HEADROOM_BYTES = 4 * 1024 * 1024

/** Whether the quota and the disk can take more. */
export class Room {
  constructor(private readonly agent: Agent) {}

  freeBytes(): number {
    const { usedBytes, freeBytes, stalled } = this.agent.store.space()
    const { quotaBytes = Infinity } = this.agent.settings.storage
    return stalled === undefined ? Math.max(0, Math.min(freeBytes, quotaBytes - usedBytes)) : 0
  }

  check(sizeBytes: number, forRecord = false): Fault | undefined {
    const { usedBytes, freeBytes, stalled } = this.agent.store.space()
    const { quotaBytes = Infinity } = this.agent.settings.storage
    const neededBytes = forRecord ? sizeBytes - RECORD_HEADROOM_BYTES : sizeBytes
    let why = stalled
    if (usedBytes + neededBytes > quotaBytes) {
      why ??= `this would pass the quota of ${quotaBytes} bytes. Raise it, or let bundles leave.`
    }
    if (neededBytes > freeBytes) why ??= 'the disk is full. Free some space, or let bundles leave.'
    return why === undefined
      ? undefined
      : new Fault('depleted-storage', `Refused, depleted storage: ${why}`)
  }
}
