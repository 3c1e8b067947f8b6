import { defineStore } from 'pinia'
import { markRaw } from 'vue'
import { liveQuery } from '../api/live-query'
import { TableView } from '../api/paged-rows'
import { bundleList } from '../bundles/bundle-list'

export const useCustody = defineStore('custody', () => {
  const signalTable = markRaw(new TableView())
  return {
    ...bundleList(() => ({ custody: true })),
    signalTable,
    signals: liveQuery('custody.signals', () => ({ limit: 200 }), {
      topics: ['history'],
      paused: () => signalTable.paused,
    }),
  }
})
