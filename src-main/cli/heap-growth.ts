import { getHeapStatistics, setFlagsFromString } from 'node:v8'

const MiB = 1024 * 1024
const SMALL_HEAP_BYTES = 128 * MiB
const SMALL_HEAP_HEADROOM_BYTES = 96 * MiB
const LARGE_HEAP_GROWTH = 0.12
const CHECK_MS = 500

/**
 * V8 lets its heap grow by a factor between full collections, and counts buffers towards that. With
 * few bundles queued, large ones then cause a collection every few milliseconds; with a million, the
 * heap may double. This gives a small heap more room, and a large one less.
 * Only for a process that is all ours.
 */
export function steadyHeapGrowth(): void {
  let current = 0
  const adjust = (): void => {
    const usedBytes = getHeapStatistics().used_heap_size
    const small = usedBytes < SMALL_HEAP_BYTES
    const percent = Math.round(
      100 * (small ? SMALL_HEAP_HEADROOM_BYTES / usedBytes : LARGE_HEAP_GROWTH),
    )
    if (Math.abs(percent - current) < current / 10) return
    current = percent
    setFlagsFromString(`--heap-growing-percent=${percent}`)
  }
  adjust()
  setInterval(adjust, CHECK_MS).unref()
}
