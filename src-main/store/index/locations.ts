import type { Location } from './rows'
import type { Serial } from '../store'

const LEAST_SLOTS = 1024

/** Where each bundle's entry is, in 20 bytes a bundle: columns sorted by serial. */
export class LocationTable {
  private serials = new Float64Array(LEAST_SLOTS)
  private positions = new Float64Array(LEAST_SLOTS)
  /** Zero in the slot of a bundle that has left. */
  private lengths = new Uint32Array(LEAST_SLOTS)
  private slots = 0
  private lastFound = 0
  size = 0

  /** Serials must rise. */
  add({ serial, position, length }: Location): void {
    if (this.slots === this.serials.length) this.repack()
    const slot = this.slots++
    this.serials[slot] = serial
    this.positions[slot] = position
    this.lengths[slot] = length
    this.size++
  }

  get(serial: Serial): Location | undefined {
    const slot = this.slotOf(serial)
    return slot < 0 ? undefined : this.at(slot)
  }

  has(serial: Serial): boolean {
    return this.slotOf(serial) >= 0
  }

  move(serial: Serial, position: number): void {
    const slot = this.slotOf(serial)
    if (slot >= 0) this.positions[slot] = position
  }

  take(serial: Serial): Location | undefined {
    const slot = this.slotOf(serial)
    if (slot < 0) return undefined
    const location = this.at(slot)
    this.lengths[slot] = 0
    if (--this.size * 8 < this.serials.length && this.serials.length > LEAST_SLOTS) this.repack()
    return location
  }

  /** In serial order. */
  between(start: number, end: number): Location[] {
    const found = []
    for (let slot = 0; slot < this.slots; slot++) {
      const position = this.positions[slot] ?? -1
      if (position >= start && position < end && this.lengths[slot]) found.push(this.at(slot))
    }
    return found
  }

  private at(slot: number): Location {
    return {
      serial: this.serials[slot] ?? 0,
      position: this.positions[slot] ?? 0,
      length: this.lengths[slot] ?? 0,
    }
  }

  private slotOf(serial: Serial): number {
    const { serials, slots } = this
    // Serials mostly have no gaps between them, so the last hit shows where to look.
    let slot = this.lastFound + serial - (serials[this.lastFound] ?? 0)
    if (!(slot >= 0 && slot < slots && serials[slot] === serial)) {
      slot = 0
      for (let end = slots; slot < end;) {
        const middle = (slot + end) >>> 1
        if ((serials[middle] ?? 0) < serial) slot = middle + 1
        else end = middle
      }
      if (slot === slots || serials[slot] !== serial) return -1
    }
    this.lastFound = slot | 0
    return this.lengths[slot] ? slot : -1
  }

  /** Drops the empty slots, and leaves room for half as many again. */
  private repack(): void {
    const { serials, positions, lengths, slots } = this
    const capacity = Math.max(LEAST_SLOTS, Math.ceil(this.size * 1.5))
    this.serials = new Float64Array(capacity)
    this.positions = new Float64Array(capacity)
    this.lengths = new Uint32Array(capacity)
    this.slots = this.lastFound = 0
    for (let slot = 0; slot < slots; slot++) {
      if (!lengths[slot]) continue
      this.serials[this.slots] = serials[slot] ?? 0
      this.positions[this.slots] = positions[slot] ?? 0
      this.lengths[this.slots++] = lengths[slot] ?? 0
    }
  }
}
