import { createHash } from 'node:crypto'

/** Numbers that depend on the seed alone. */
export class Random {
  private pool = Buffer.alloc(0)
  private draws = 0

  constructor(private readonly seed) {}

  bytes(length) {
    return createHash('shake128', { outputLength: length })
      .update(`${this.seed}/${this.draws++}`)
      .digest()
  }

  fraction() {
    if (this.pool.length === 0) this.pool = this.bytes(4096)
    const value = this.pool.readUInt32BE(0) / 2 ** 32
    this.pool = this.pool.subarray(4)
    return value
  }

  chance(probability) {
    return this.fraction() < probability
  }

  /** Both ends included. */
  between(low, high) {
    return low + Math.floor(this.fraction() * (high - low + 1))
  }

  pick(items) {
    return items[this.between(0, items.length - 1)]
  }
}
