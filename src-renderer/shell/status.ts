import type { NodeStatus } from '../api/types'
import { plural } from '../ui/format'
import { bySeverity } from '../../src-main/bundle/severity'
import { causeOf, worstAlert } from './alerts'
import { hrefTo } from './router'

export function linksUpWords({ links, linksUp }: NodeStatus): string {
  return links === 0 ? 'No links yet' : `${linksUp} of ${plural(links, 'link')} up`
}

/** The cause of the node's worst status, and the screen that shows it. */
export function headlineOf(status: NodeStatus): { message: string; href: string } {
  const worst = worstAlert(status)
  if (worst && bySeverity(worst, status) <= 0)
    return { message: worst.message, href: causeOf(worst) }
  return { message: linksUpWords(status), href: hrefTo('links') }
}

export function storeFraction({ store }: NodeStatus): number {
  return store.usedBytes / Math.max(1, store.usedBytes + store.freeBytes)
}
