import { defineStore } from 'pinia'
import { computed, ref, watch } from 'vue'
import { liveQuery, noInput, refreshShown } from '../api/live-query'

const SILENCE_MS = 4000

/** The node's status, its time, and whether it still answers. */
export const useNode = defineStore('node', () => {
  const query = liveQuery('status', noInput, { topics: ['alerts'], everyMs: 1000 }).follow()
  const status = computed(() => query.data)
  const nodeId = computed(() => query.data?.nodeId ?? '')

  /** The node's own time: a console reached through a tunnel may sit beside another clock. */
  const nowMs = ref(Date.now())
  const silent = ref(false)
  let aheadMs = 0

  function tick(): void {
    nowMs.value = Date.now() + aheadMs
    silent.value = performance.now() - (query.waitingSinceMs ?? Infinity) > SILENCE_MS
    setTimeout(tick, 1000 - (nowMs.value % 1000))
  }
  tick()

  watch(status, (latest) => {
    silent.value = false
    const differenceMs = (latest?.nowMs ?? Date.now()) - Date.now()
    aheadMs = Math.abs(differenceMs) < 2000 ? 0 : differenceMs
  })

  const stale = computed(() => silent.value || query.error?.code === 'unavailable')
  watch(stale, (lost) => lost || refreshShown())

  return { status, nodeId, nowMs, stale }
})
