import { reactive, watch, type Ref } from 'vue'

export function useElementSize(element: Readonly<Ref<Element | null>>): {
  readonly width: number
  readonly height: number
} {
  const size = reactive({ width: 0, height: 0 })
  watch(element, (target, _, onCleanup) => {
    if (!target) return
    const measure = (): void =>
      void Object.assign(size, { width: target.clientWidth, height: target.clientHeight })
    const observer = new ResizeObserver(measure)
    observer.observe(target)
    measure()
    onCleanup(() => observer.disconnect())
  })
  return size
}
