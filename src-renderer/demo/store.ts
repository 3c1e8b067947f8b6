import { defineStore } from 'pinia'
import { computed, ref, watch } from 'vue'
import { view } from '../api/client'
import { command, liveQuery, noInput } from '../api/live-query'
import { go, hrefTo, route } from '../shell/router'

const KEY = 'waystation.view'

export const useDemo = defineStore('demo', () => {
  view.value = sessionStorage.getItem(KEY) ?? undefined
  watch(view, (name) =>
    name === undefined ? sessionStorage.removeItem(KEY) : sessionStorage.setItem(KEY, name),
  )

  const query = liveQuery('demo.status', noInput, { everyMs: 3000 }).follow()
  // Not the query's own data, which goes blank each time the view changes.
  const status = ref(query.data)
  const running = computed(() => status.value?.running ?? false)
  const starting = ref(false)

  watch(
    () => query.data,
    (latest) => {
      if (!latest) return
      status.value = latest
      if (latest.nodes.some((node) => node.view === view.value)) return
      view.value = latest.hasOwnNode ? undefined : latest.nodes[0]?.view
    },
  )

  function lookFrom(name: string | undefined): void {
    view.value = name
    if (route.value.screen === 'bundles' && route.value.id) go(hrefTo('bundles'))
  }

  async function start(): Promise<void> {
    starting.value = true
    try {
      status.value = await command('demo.start', {})
      view.value = status.value.nodes[0]?.view
      go(hrefTo('overview'))
    } finally {
      starting.value = false
    }
  }

  async function stop(): Promise<void> {
    view.value = undefined
    go(hrefTo('overview'))
    status.value = await command('demo.stop', {})
  }

  return { status, running, starting, lookFrom, start, stop }
})
