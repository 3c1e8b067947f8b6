/** A queue whose `shift` costs the same at any length. */
export class Fifo<T> {
  private items: (T | undefined)[] = []
  private head = 0

  get length(): number {
    return this.items.length - this.head
  }

  push(item: T): void {
    this.items.push(item)
  }

  at(index: number): T | undefined {
    return index < 0 ? undefined : this.items[this.head + index]
  }

  shift(): T | undefined {
    if (this.length === 0) return undefined
    const item = this.items[this.head]
    this.items[this.head++] = undefined
    if (this.head >= 1024 && this.head >= this.length) {
      this.items = this.items.slice(this.head)
      this.head = 0
    }
    return item
  }
}
