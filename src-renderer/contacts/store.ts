import { defineStore } from 'pinia'
import { computed } from 'vue'
import { command, liveQuery, noInput } from '../api/live-query'
import type { Contact } from '../api/types'
import { scheduled } from './plan'

export const useContacts = defineStore('contacts', () => {
  const query = liveQuery('plan.get', noInput, { topics: ['links', 'settings'] })
  const contacts = computed(() => query.data && scheduled(query.data.contacts))

  /** Takes out the contacts that are the same as `removed`, and puts in `added`. */
  function change(removed: readonly Contact[], added: readonly Contact[]): Promise<unknown> {
    const keys = new Set(removed.map(contactKey))
    const kept = query.data?.contacts.filter((contact) => !keys.has(contactKey(contact))) ?? []
    return command('plan.set', { contacts: [...kept, ...added] })
  }

  return { query, contacts, change }
})

export const contactKey = ({ from, to, startMs, endMs }: Contact): string =>
  `${from} ${to} ${startMs} ${endMs}`
