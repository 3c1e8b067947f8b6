import { getHeapStatistics, setFlagsFromString } from 'node:v8'

const LEAST_HEADROOM_BYTES = 80 * 1024 * 1024
const LEAST_HEADROOM_SHARE = 0.25
const CHECK_MS = 500

/**
 * V8 lets its heap grow by a factor between full collections, and counts buffers towards that. With
 * few bundles queued, large ones then cause a collection every few milliseconds; with a million, the
 * heap may double. This keeps the headroom near a fixed size. Only for a process that is all ours.
 */
export function steadyHeapGrowth(): void {
  let current = 0
  const adjust = (): void => {
    const share = LEAST_HEADROOM_BYTES / getHeapStatistics().used_heap_size
    const percent = Math.round(100 * Math.max(LEAST_HEADROOM_SHARE, share))
    if (Math.abs(percent - current) < current / 10) return
    current = percent
    setFlagsFromString(`--heap-growing-percent=${percent}`)
  }
  adjust()
  setInterval(adjust, CHECK_MS).unref()
}
