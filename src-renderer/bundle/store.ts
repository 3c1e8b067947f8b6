import { defineStore } from 'pinia'
import { computed } from 'vue'
import { fromBase64 } from '../api/base64'
import { ask } from '../api/client'
import { liveQuery } from '../api/live-query'
import { route } from '../shell/router'

export const useBundle = defineStore('bundle', () => {
  const id = computed(() => (route.value.screen === 'bundles' ? route.value.id : undefined))
  const query = liveQuery('bundles.get', () => (id.value ? { id: id.value } : undefined), {
    topics: ['bundles', 'links', 'registrations'],
    everyMs: 2000,
  })
  /** Undefined until the node answers, and null once it no longer holds the bundle. */
  const detail = computed(() => (query.answered?.id === id.value ? query.data : undefined))

  const rowQuery = liveQuery(
    'bundles.row',
    () => (id.value && detail.value === null ? { id: id.value } : undefined),
    { topics: ['bundles'], everyMs: 2000 },
  )
  /** Its row while it is still on its way in, and so not held yet. */
  const arriving = computed(() => (rowQuery.answered?.id === id.value ? rowQuery.data : undefined))

  async function readBytes(offset: number, length: number): Promise<Uint8Array> {
    return fromBase64((await ask('bundles.bytes', { id: id.value ?? '', offset, length })).base64)
  }

  return { id, query, detail, rowQuery, arriving, readBytes }
})
