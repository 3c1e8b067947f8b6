import type { Eid } from '../../bundle/eid'
import { LIMITS } from '../../bundle/limits'
import type { Header, SupersedingNote } from '../../store/metadata'
import type { Store } from '../../store/store'

const COUNT_KEY = 'superseding-streams'

export interface Saving {
  readonly key: string
  readonly slot: number
  readonly source: Eid
  readonly destination: Eid
  readonly note: SupersedingNote
  readonly bundles: number
  readonly bytes: number
}

/** What superseding has saved on each stream. It is stored with the deletions that it counts. */
export class Savings {
  readonly byStream = new Map<string, Saving>()
  private slots: number

  constructor(private readonly store: Store) {
    const count = store.getValue(COUNT_KEY)
    this.slots = typeof count === 'number' ? count : 0
    for (let slot = 0; slot < this.slots; slot++) {
      const saving = store.getValue(`${COUNT_KEY}/${slot}`) as Saving | undefined
      if (saving) this.byStream.set(saving.key, saving)
    }
  }

  add(key: string, header: Header, note: SupersedingNote, bundles: number, bytes: number): void {
    const before = this.byStream.get(key)
    if (!before && this.slots >= LIMITS.supersedingStreamsCounted) return
    const saving = {
      key,
      slot: before?.slot ?? this.slots++,
      source: header.source,
      destination: header.destination,
      note,
      bundles: (before?.bundles ?? 0) + bundles,
      bytes: (before?.bytes ?? 0) + bytes,
    }
    this.byStream.set(key, saving)
    this.store.putValue(`${COUNT_KEY}/${saving.slot}`, saving)
    if (!before) this.store.putValue(COUNT_KEY, this.slots)
  }
}
