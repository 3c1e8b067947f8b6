export interface Period {
  readonly startMs: number
  readonly endMs: number
}

/** The index of the first value above a limit, in ascending values. */
export function firstAbove(values: ArrayLike<number>, limit: number): number {
  let low = 0
  let high = values.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if ((values[middle] ?? Infinity) > limit) high = middle
    else low = middle + 1
  }
  return low
}

/** Periods in order of their start, searched in logarithmic time even when they overlap. */
export class Timeline<Item extends Period> {
  readonly items: readonly Item[]
  private readonly startsMs: number[] = []
  /** The latest end among the items up to each index. */
  private readonly latestEndsMs: number[] = []

  constructor(items: readonly Item[]) {
    this.items = items.toSorted((a, b) => a.startMs - b.startMs)
    let latestMs = -Infinity
    for (const { startMs, endMs } of this.items) {
      latestMs = Math.max(latestMs, endMs)
      this.startsMs.push(startMs)
      this.latestEndsMs.push(latestMs)
    }
  }

  /** The index of the first item that has not ended. */
  firstUnended(timeMs: number): number {
    return firstAbove(this.latestEndsMs, timeMs)
  }

  /** The item under way, or else the next. */
  from(timeMs: number): Item | undefined {
    return this.items[this.firstUnended(timeMs)]
  }

  at(timeMs: number): Item | undefined {
    const item = this.from(timeMs)
    return item && item.startMs <= timeMs ? item : undefined
  }

  after(timeMs: number): Item | undefined {
    return this.items[firstAbove(this.startsMs, timeMs)]
  }
}

export function timelines<Key, Item extends Period>(
  groups: ReadonlyMap<Key, readonly Item[]>,
): Map<Key, Timeline<Item>> {
  return new Map(Array.from(groups, ([key, items]) => [key, new Timeline(items)]))
}
