import type { Store } from '../../store/store'

/**
 * Numbers that never repeat. A number reaches the disk no later than the bundle that uses it, and
 * that bundle goes nowhere before then.
 */
export class Counter {
  private last: number

  constructor(
    private readonly store: Store,
    private readonly key: string,
  ) {
    const saved = store.getValue(key)
    this.last = typeof saved === 'number' ? saved : 0
  }

  next(): number {
    this.store.putValue(this.key, ++this.last)
    return this.last
  }
}
