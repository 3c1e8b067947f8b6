import type { BundleId } from '../../bundle/identity'
import { coveredBytes, firstGap, NO_RANGES, withRange, type Ranges } from '../../bundle/ranges'
import type { JoinNote } from '../../store/metadata'
import type { PartialFile } from '../../store/store'
import type { Held } from '../held'

/** The fragments of one bundle that are here. */
export class Assembly {
  /** Each fragment's offset. */
  readonly parts = new Map<Held, number>()
  joining = false
  /** Set once fragments have begun to be copied into one file. The first one holds the note. */
  copy: { readonly first: Held; readonly file: PartialFile; note: JoinNote } | undefined
  /** Attempts to join them since one last got further. */
  failures = 0
  /** Why the last attempt to join them failed. */
  error: string | undefined
  private known: Ranges | undefined

  constructor(
    readonly id: BundleId,
    readonly totalLength: number,
  ) {}

  get copiedBytes(): number {
    return this.copy?.note.bytes ?? 0
  }

  get covered(): Ranges {
    return (this.known ??= [...this.parts].reduce(
      (ranges, [held, offset]) => withRange(ranges, offset, offset + held.payloadLength),
      withRange(NO_RANGES, 0, this.copiedBytes),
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
    const end = (this.parts.get(held) ?? 0) + held.payloadLength
    this.parts.delete(held)
    if (held === this.copy?.first) {
      this.copy.file.release()
      this.copy = undefined
    }
    if (end > this.copiedBytes) this.known = undefined
  }

  /** In order, leaving out those that add nothing, except for the blocks of the first and last. */
  needed(): Held[] {
    const needed = this.copy ? [this.copy.first] : []
    let end = this.copy
      ? Math.max(this.copy.first.payloadLength, Math.min(this.copiedBytes, this.totalLength - 1))
      : -1
    for (const [held, offset] of [...this.parts].sort((a, b) => a[1] - b[1])) {
      if (offset + held.payloadLength <= end) continue
      needed.push(held)
      end = offset + held.payloadLength
    }
    return needed
  }
}
