import type { BundleId } from '../../bundle/identity'
import { coveredBytes, firstGap, NO_RANGES, withRange, type Ranges } from '../../bundle/ranges'
import type { Held } from '../held'

/** The fragments of one bundle that are here. */
export class Assembly {
  /** Each fragment's offset. */
  readonly parts = new Map<Held, number>()
  joining = false
  /** Why the last attempt to join them failed. */
  error: string | undefined
  private known: Ranges | undefined = NO_RANGES

  constructor(
    readonly id: BundleId,
    readonly totalLength: number,
  ) {}

  get covered(): Ranges {
    return (this.known ??= [...this.parts].reduce(
      (ranges, [held, offset]) => withRange(ranges, offset, offset + held.payloadLength),
      NO_RANGES,
    ))
  }

  get missingBytes(): number {
    return this.totalLength - coveredBytes(this.covered)
  }

  get complete(): boolean {
    return this.parts.size > 0 && firstGap(this.covered, this.totalLength) === undefined
  }

  add(held: Held, offset: number): void {
    this.known = withRange(this.covered, offset, offset + held.payloadLength)
    this.parts.set(held, offset)
  }

  remove(held: Held): void {
    this.parts.delete(held)
    this.known = undefined
  }

  /** In order, leaving out those that add nothing. */
  needed(): Held[] {
    const needed: Held[] = []
    let end = -1
    for (const [held, offset] of [...this.parts].sort((a, b) => a[1] - b[1])) {
      if (offset + held.payloadLength <= end) continue
      needed.push(held)
      end = offset + held.payloadLength
    }
    return needed
  }
}
