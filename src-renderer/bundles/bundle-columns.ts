import type { BundleRow } from '../api/types'
import { formatBytes } from '../ui/format'
import type { Column } from '../ui/table/column'
import type { SortKey } from './bundle-list'

export type BundleColumn = Column<BundleRow, SortKey>

export function sortable(
  key: SortKey,
  label: string,
  width: string,
  more?: Partial<BundleColumn>,
): BundleColumn {
  return { key, sortKey: key, label, width, ...more }
}

export const ENDPOINT_WIDTH = 'minmax(92px, 1fr)'

export const ENDS = [
  sortable('source', 'Source', ENDPOINT_WIDTH, { mono: true, text: (row) => row.source }),
  sortable('destination', 'Destination', ENDPOINT_WIDTH, {
    mono: true,
    text: (row) => row.destination,
  }),
]
export const SIZE = sortable('size', 'Size', '68px', {
  numeric: true,
  text: (row) => formatBytes(row.sizeBytes),
})
export const TIME_LEFT = sortable('expires', 'Time left', '76px', { numeric: true })
export const WHY: BundleColumn = { key: 'why', label: 'Why it waits', width: 'minmax(240px, 5fr)' }
