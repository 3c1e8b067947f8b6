import { Fault } from '../bundle/fault'
import type { Reclaim } from '../links/channel'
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

  /** `scratchBytes` are needed on the disk for a moment, and do not count against the quota. */
  check(sizeBytes: number, forRecord = false, scratchBytes = 0): Fault | undefined {
    const { usedBytes, freeBytes, stalled } = this.agent.store.space()
    const { quotaBytes = Infinity } = this.agent.settings.storage
    const neededBytes = forRecord ? sizeBytes - RECORD_HEADROOM_BYTES : sizeBytes
    let why = stalled
    if (usedBytes + neededBytes > quotaBytes) {
      why ??= `this would pass the quota of ${quotaBytes} bytes. Raise it, or let bundles leave.`
    }
    if (neededBytes + scratchBytes > freeBytes) {
      why ??= 'the disk is full. Free some space, or let bundles leave.'
    }
    return why === undefined
      ? undefined
      : new Fault('depleted-storage', `Refused, depleted storage: ${why}`)
  }

  /** Like `check`, but idle partials give way if that is enough. */
  make(sizeBytes: number, scratchBytes = 0, reclaim?: Reclaim): Fault | undefined {
    const fault = this.check(sizeBytes, false, scratchBytes)
    if (!fault) return undefined
    const { store, settings, ports } = this.agent
    const { usedBytes, freeBytes, stalled } = store.space()
    const overBytes = usedBytes + sizeBytes - (settings.storage.quotaBytes ?? Infinity)
    const lackingBytes = Math.max(overBytes, sizeBytes + scratchBytes - freeBytes)
    return stalled === undefined && (reclaim ?? ports.reclaim)(lackingBytes) ? undefined : fault
  }
}
