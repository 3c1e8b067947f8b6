import { ref, shallowReactive } from 'vue'

/** The rows picked in a table: some by key, or all that match, loaded or not. */
export class Selection {
  private readonly picked = shallowReactive(new Set<string>())
  private readonly everything = ref(false)

  get all(): boolean {
    return this.everything.value
  }

  get any(): boolean {
    return this.all || this.picked.size > 0
  }

  get keys(): string[] {
    return [...this.picked]
  }

  has(key: string): boolean {
    return this.all || this.picked.has(key)
  }

  /** Out of "all", a click starts again from that row: the rest are not all known by key. */
  toggle(key: string): void {
    this.everything.value = false
    if (!this.picked.delete(key)) this.picked.add(key)
  }

  add(keys: readonly string[]): void {
    this.everything.value = false
    for (const key of keys) this.picked.add(key)
  }

  toggleAll(): void {
    const wanted = !this.any
    this.clear()
    this.everything.value = wanted
  }

  clear(): void {
    this.picked.clear()
    this.everything.value = false
  }
}
