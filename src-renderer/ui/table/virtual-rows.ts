import { useVirtualizer } from '@tanstack/vue-virtual'
import { computed, ref, type Ref } from 'vue'
import { useElementSize } from '../element-size'
import { ROW_PX, rowShift, scrollToShow, slotsFor } from './scroll-scale'

/** The virtualiser measures every slot when their count changes, so the count moves in steps. */
const SLOT_STEP = 5000

/** Which rows of a table are in sight. The header takes one row's height of the scroller. */
export function useVirtualRows(scroller: Readonly<Ref<HTMLElement | null>>, total: () => number) {
  const size = useElementSize(scroller)
  const heightPx = computed(() => size.height - ROW_PX)
  const scrollPx = ref(0)
  const slots = computed(() => slotsFor(total()))
  const count = computed(() => Math.ceil(slots.value / SLOT_STEP) * SLOT_STEP)
  const virtualizer = useVirtualizer(
    computed(() => ({
      count: count.value,
      getScrollElement: () => scroller.value,
      estimateSize: () => ROW_PX,
      overscan: 4,
    })),
  )
  const items = computed(() =>
    virtualizer.value.getVirtualItems().filter((item) => item.index < slots.value),
  )
  const shift = computed(() => rowShift(total(), scrollPx.value, heightPx.value))

  return {
    indexes: computed(() => items.value.map((item) => item.index + shift.value)),
    abovePx: computed(() => items.value[0]?.start ?? 0),
    bodyPx: computed(() => slots.value * ROW_PX),
    pageRows: computed(() => Math.max(1, Math.floor(heightPx.value / ROW_PX) - 1)),
    scrolled: computed(() => scrollPx.value > 0),
    onScroll: (): void => void (scrollPx.value = scroller.value?.scrollTop ?? 0),
    show(row: number): void {
      scroller.value?.scrollTo({ top: scrollToShow(row, total(), scrollPx.value, heightPx.value) })
    },
  }
}
