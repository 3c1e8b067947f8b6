import { defineStore } from 'pinia'
import { computed, markRaw, ref, watch } from 'vue'
import { liveQuery } from '../api/live-query'
import { TableView } from '../api/paged-rows'

export const SHOWS = [
  { value: 'all', label: 'All' },
  { value: 'problems', label: 'Warnings and errors' },
  { value: 'operator', label: 'Operator actions' },
] as const

export const useLog = defineStore('log', () => {
  const search = ref('')
  const show = ref<(typeof SHOWS)[number]['value']>('all')
  const table = markRaw(new TableView())
  watch([search, show], () => table.rewind())

  const query = liveQuery('log.list', () => ({ search: search.value || undefined, limit: 1000 }), {
    topics: ['log'],
    paused: () => table.paused,
  })
  const rows = computed(() =>
    query.data?.filter(
      (row) =>
        show.value === 'all' || (show.value === 'operator' ? row.operator : row.level !== 'info'),
    ),
  )
  return { search, show, table, query, rows }
})
