import { defineStore } from 'pinia'
import { computed, markRaw, ref, watch } from 'vue'
import { download } from '../api/client'
import { liveQuery } from '../api/live-query'
import { TableView } from '../api/paged-rows'
import type { Journey } from '../api/types'

const LISTED = 100
/** The page picks an outcome out of the journeys that may have it, so it asks for more of them. */
const SIFTED = 1000

interface TimeRange {
  fromMs: number
  toMs: number
}

/** The event that every journey with this outcome has, where there is one. */
function endingOf(outcome: Journey['outcome'] | undefined) {
  return outcome === 'held' || outcome === 'forwarded' ? undefined : outcome
}

export const useTimelines = defineStore('timelines', () => {
  const search = ref('')
  /** Undefined follows live. */
  const range = ref<TimeRange>()
  const outcome = ref<Journey['outcome']>()
  const limit = computed(() => (outcome.value ? SIFTED : LISTED))
  const table = markRaw(new TableView())
  const filter = computed(() => ({ search: search.value || undefined, ...range.value }))
  watch([filter, outcome], () => table.rewind())

  const input = () => ({ ...filter.value, event: endingOf(outcome.value), limit: limit.value })
  const list = liveQuery('timeline.list', input, {
    topics: ['history'],
    paused: () => table.paused,
  })
  const journeys = computed(() =>
    list.data?.filter((journey) => journey.outcome === (outcome.value ?? journey.outcome)),
  )
  const exportCsv = (): Promise<void> => download({ kind: 'timelines-csv', ...filter.value })

  return { search, range, outcome, limit, table, list, journeys, exportCsv }
})
