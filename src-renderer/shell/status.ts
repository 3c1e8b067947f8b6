import type { Alert, NodeStatus } from '../api/types'
import { plural } from '../ui/format'
import { bySeverity } from '../ui/severity'

/** The cause of the node's worst status, and the screen that shows it. */
export function headlineOf(status: NodeStatus): Pick<Alert, 'message' | 'about'> {
  const [worst] = status.alerts.filter((alert) => !alert.acknowledged).sort(bySeverity)
  if (worst && bySeverity(worst, status) <= 0) return worst
  const { links, linksUp } = status
  const message = links === 0 ? 'No links yet' : `${linksUp} of ${plural(links, 'link')} up`
  return { message, about: 'links' }
}

export function storeFraction({ store }: NodeStatus): number {
  return store.usedBytes / Math.max(1, store.usedBytes + store.freeBytes)
}
