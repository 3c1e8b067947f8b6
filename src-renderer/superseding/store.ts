import { defineStore } from 'pinia'
import { command, liveQuery, noInput } from '../api/live-query'
import type { Settings } from '../api/types'
import { useSettings } from '../settings/store'

export const useSuperseding = defineStore('superseding', () => {
  const settings = useSettings()
  return {
    streams: liveQuery('superseding.streams', noInput, { topics: ['bundles', 'settings'] }),
    applyToQueue: () => command('superseding.applyToQueue', {}),
    save: (rules: Partial<Settings['superseding']>) =>
      settings.update({ superseding: { ...settings.query.data?.superseding, ...rules } }),
  }
})
