import { defineStore } from 'pinia'
import { liveQuery, noInput } from '../api/live-query'

export const useOverview = defineStore('overview', () => ({
  backlog: liveQuery('backlog', noInput, { topics: ['bundles'] }),
  throughput: liveQuery('throughput', noInput, { everyMs: 1000 }),
}))
