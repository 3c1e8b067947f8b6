import { defineStore } from 'pinia'
import { command, liveQuery, noInput } from '../api/live-query'

export const useOverview = defineStore('overview', () => ({
  backlog: liveQuery('backlog', noInput, { topics: ['bundles'] }),
  throughput: liveQuery('throughput', noInput, { everyMs: 1000 }),
  acknowledge: (id: string) => command('alerts.acknowledge', { id }),
}))
