import { defineStore } from 'pinia'
import { liveQuery, noInput } from '../api/live-query'

export const useSecurity = defineStore('security', () => ({
  keys: liveQuery('keys.list', noInput, { topics: ['settings'] }),
  tls: liveQuery('tls.get', noInput, { topics: ['settings'] }),
}))
