import { defineStore } from 'pinia'
import { computed, markRaw, ref, watch } from 'vue'
import { download } from '../api/client'
import { liveQuery } from '../api/live-query'
import { TableView } from '../api/paged-rows'

export const LISTED_JOURNEYS = 100

export interface TimeRange {
  fromMs: number
  toMs: number
}

export const useTimelines = defineStore('timelines', () => {
  const search = ref('')
  /** Undefined follows live. */
  const range = ref<TimeRange>()
  const table = markRaw(new TableView())
  const filter = computed(() => ({ search: search.value || undefined, ...range.value }))
  watch(filter, () => table.rewind())

  const list = liveQuery('timeline.list', () => ({ ...filter.value, limit: LISTED_JOURNEYS }), {
    topics: ['history'],
    paused: () => table.paused,
  })
  const exportCsv = (): Promise<void> => download({ kind: 'timelines-csv', ...filter.value })

  return { search, range, table, list, exportCsv }
})
