import { defineStore } from 'pinia'
import { markRaw, ref, watch } from 'vue'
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

  const query = liveQuery(
    'log.list',
    () => ({
      search: search.value || undefined,
      only: show.value === 'all' ? undefined : show.value,
      limit: 1000,
    }),
    { topics: ['log'], paused: () => table.paused },
  )
  return { search, show, table, query }
})
