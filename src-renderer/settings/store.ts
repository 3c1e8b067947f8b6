import { defineStore } from 'pinia'
import { command, liveQuery, noInput } from '../api/live-query'
import type { SettingsInput } from '../api/types'

export const useSettings = defineStore('settings', () => ({
  query: liveQuery('settings.get', noInput, { topics: ['settings'] }),
  update: (patch: Partial<SettingsInput>) => command('settings.update', { patch }),
}))
