const CHUNK_ITEMS = 512

/** The first index whose item passes a test that fails for some prefix and passes for the rest. */
function firstPassing<T>(items: readonly T[], passes: (item: T) => boolean): number {
  let low = 0
  let high = items.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (passes(items[middle] as T)) high = middle
    else low = middle + 1
  }
  return low
}

/**
 * Items in order, in chunks. Adding at the end and removing from the front, which is what a queue
 * mostly does, cost the same at any size, and an item carries no links or index of its own.
 * No two items may compare equal, and an item's order must not change while it is listed.
 */
export class SortedList<T> implements Iterable<T> {
  private readonly chunks: T[][] = []
  size = 0

  constructor(private readonly compare: (a: T, b: T) => number) {}

  first(): T | undefined {
    return this.chunks[0]?.[0]
  }

  last(): T | undefined {
    return this.chunks.at(-1)?.at(-1)
  }

  add(item: T): void {
    this.size++
    const tail = this.chunks[this.chunks.length - 1]
    if (tail === undefined || this.compare(tail[tail.length - 1] as T, item) < 0) {
      if (tail !== undefined && tail.length < CHUNK_ITEMS) tail.push(item)
      else this.chunks.push([item])
      return
    }
    const [at, index] = this.locate(item)
    const chunk = this.chunks[at] ?? tail
    chunk.splice(index, 0, item)
    if (chunk.length > 2 * CHUNK_ITEMS) this.chunks.splice(at + 1, 0, chunk.splice(CHUNK_ITEMS))
  }

  delete(item: T): boolean {
    const head = this.chunks[0]
    if (head !== undefined && head[0] === item) {
      head.shift()
      if (head.length === 0) this.chunks.shift()
    } else {
      const [at, index] = this.locate(item)
      const chunk = this.chunks[at]
      if (chunk?.[index] !== item) return false
      chunk.splice(index, 1)
      if (chunk.length === 0) this.chunks.splice(at, 1)
    }
    this.size--
    return true
  }

  /** How many items come before this one. */
  rank(item: T): number {
    const [at, index] = this.locate(item)
    let before = index
    for (let i = 0; i < at; i++) before += this.chunks[i]?.length ?? 0
    return before
  }

  slice(offset: number, limit: number): T[] {
    const items: T[] = []
    let skip = offset
    for (const chunk of this.chunks) {
      if (items.length >= limit) break
      if (skip < chunk.length) items.push(...chunk.slice(skip, skip + limit - items.length))
      skip = Math.max(0, skip - chunk.length)
    }
    return items
  }

  toArray(): T[] {
    return ([] as T[]).concat(...this.chunks)
  }

  /** From the first item that has `reached` on. The list must not change meanwhile. */
  *from(reached: (item: T) => boolean): Generator<T> {
    const [start, index] = this.search(reached)
    for (let at = start; at < this.chunks.length; at++) {
      const chunk = this.chunks[at] ?? []
      for (let i = at === start ? index : 0; i < chunk.length; i++) yield chunk[i] as T
    }
  }

  [Symbol.iterator](): Iterator<T> {
    return this.from(() => true)
  }

  private locate(item: T): [number, number] {
    return this.search((other) => this.compare(other, item) >= 0)
  }

  private search(reached: (item: T) => boolean): [number, number] {
    const at = firstPassing(this.chunks, (chunk) => reached(chunk[chunk.length - 1] as T))
    return [at, firstPassing(this.chunks[at] ?? [], reached)]
  }
}
