import { computed, markRaw, ref, watch } from 'vue'
import { view } from '../api/client'
import { command, liveQuery } from '../api/live-query'
import { TableView } from '../api/paged-rows'
import type { InputOf } from '../api/types'
import { afterWarning, attempt, tell } from '../ui/feedback'
import { plural } from '../ui/format'
import { Selection } from '../ui/table/selection'

export type BundleFilter = NonNullable<InputOf<'bundles.cancel'>['filter']>
type Target = InputOf<'bundles.cancel'>
export type SortKey = NonNullable<InputOf<'bundles.list'>['sort']>

export function retryBundles(target: Target): void {
  attempt(async () => {
    const { count } = await command('bundles.retry', target)
    tell(`Trying ${plural(count, 'bundle')} again.`)
  })
}

export function cancelBundles(
  target: Target,
  { count, inCustody }: { count: number; inCustody: boolean },
  done?: () => void,
): void {
  const bundles = plural(count, 'bundle')
  const message = [
    'Cancelled bundles are deleted from this node and will not be sent. This cannot be undone.',
    inCustody && 'This node has custody, so it may hold the only copy there is.',
    target.filter && 'Any that match by the time you confirm go too.',
  ]
    .filter(Boolean)
    .join(' ')
  afterWarning({ title: `Delete ${bundles}?`, message, action: `Delete ${bundles}` }, async () => {
    const cancelled = await command('bundles.cancel', target)
    tell(`Deleted ${plural(cancelled.count, 'bundle')}.`)
    done?.()
  })
}

/** A table of held bundles that the node filters, sorts and pages. */
export function bundleList(filter: () => BundleFilter) {
  const table = markRaw(new TableView())
  const selection = markRaw(new Selection())
  const sort = ref<{ key: SortKey; descending: boolean }>({
    key: 'received',
    descending: false,
  })
  const paused = computed(() => table.paused || selection.any)
  const query = liveQuery(
    'bundles.list',
    () => ({
      filter: filter(),
      sort: sort.value.key,
      descending: sort.value.descending,
      ...table.page,
    }),
    { topics: ['bundles', 'links', 'registrations'], everyMs: 5000, paused: () => paused.value },
  )
  const window = computed(
    () => query.data && { ...query.data, offset: query.answered?.offset ?? 0 },
  )
  const selected = computed(() =>
    selection.all ? (query.data?.total ?? 0) : selection.keys.length,
  )
  const target = (): Target => (selection.all ? { filter: filter() } : { ids: selection.keys })

  function resume(): void {
    selection.clear()
    table.rewind()
  }
  watch([view, sort, () => JSON.stringify(filter())], resume, { flush: 'sync' })

  function sortBy(key: SortKey): void {
    sort.value = { key, descending: key === sort.value.key && !sort.value.descending }
  }

  function retry(): void {
    retryBundles(target())
    selection.clear()
  }

  function cancel(): void {
    const inCustody = query.data?.rows.some((row) => row.custody && selection.has(row.id)) ?? false
    cancelBundles(target(), { count: selected.value, inCustody }, () => selection.clear())
  }

  return { table, selection, sort, paused, query, window, selected, resume, sortBy, retry, cancel }
}
