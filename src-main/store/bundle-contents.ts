import { Fault } from '../bundle/fault'
import { NO_BYTES, slicePayload, type Frame } from '../bundle/payload'
import type { Committer } from './journal/committer'
import { diskFault } from './disk/disk-fault'
import type { DiskSpace } from './disk/disk-space'
import { bundleBytesOf, ENTRY_OVERHEAD_BYTES, parseEntry } from './journal/entries'
import type { Journal } from './journal/journal'
import { LocationTable } from './index/locations'
import type { BundleMetadata } from './metadata'
import type { IndexRow, Location, SpoolSlice } from './index/rows'
import type { JournalSegment } from './journal/segment'
import type { Spools } from './payloads/spools'
import type { Serial } from './store'

const NOT_FOUND = new Fault('not-found', 'The bundle is no longer in the store.')
const MISSING = new Fault(
  'damaged',
  "The bundle's bytes are missing from the disk. Check the disk.",
)
const DAMAGED = new Fault('damaged', "The bundle's bytes fail their checksum. Check the disk.")

/** Where each stored bundle's bytes are, and their total size. It is rebuilt at each start. */
export class Inventory {
  readonly locations = new LocationTable()
  readonly slices = new Map<Serial, SpoolSlice>()
  sizeBytes = 0

  add(row: IndexRow): void {
    this.locations.add(row)
    this.sizeBytes += row.length - ENTRY_OVERHEAD_BYTES + (row.slice?.length ?? 0)
    if (row.slice) this.slices.set(row.serial, row.slice)
  }

  take(serial: Serial): (Location & { slice?: SpoolSlice }) | undefined {
    const location = this.locations.take(serial)
    if (!location) return undefined
    const slice = this.slices.get(serial)
    this.sizeBytes -= location.length - ENTRY_OVERHEAD_BYTES + (slice?.length ?? 0)
    if (!slice) return location
    this.slices.delete(serial)
    return { ...location, slice }
  }
}

/** Writes bundles' bytes to the journal, reads them back, and counts what each file still holds. */
export class BundleContents {
  constructor(
    readonly inventory: Inventory,
    private nextSerial: Serial,
    private readonly parts: {
      readonly journal: Journal
      readonly committer: Committer
      readonly spools: Spools
      readonly space: DiskSpace
    },
  ) {}

  add(metadata: BundleMetadata, { head, payload, tail }: Frame): Serial {
    const { committer, spools, space } = this.parts
    const inMemory = payload instanceof Uint8Array
    const slice = inMemory ? undefined : spools.adopt(payload)
    const commit = committer.current()
    const serial = this.nextSerial++
    const position = commit.nextPosition
    const length = commit.entries.add(serial, head, inMemory ? payload : NO_BYTES, tail)
    const row = { serial, position, length, metadata, slice }
    commit.changes.patch.added.push(row)
    commit.segment.hold(length)
    space.unwrittenBytes += length
    this.inventory.add(row)
    return serial
  }

  remove(serial: Serial): void {
    const { committer, journal, spools } = this.parts
    const held = this.inventory.take(serial)
    if (!held) return
    committer.current().changes.patch.removed.push(serial)
    journal.release(held.position, held.length)
    if (held.slice) spools.drop(spools.fileOf(held.slice))
  }

  /** Copies an entry unchanged, even if it is damaged, to the end of the journal. */
  move(row: IndexRow, entry: Buffer): void {
    const { committer, journal, space } = this.parts
    const from = this.inventory.locations.get(row.serial)
    if (!from) return
    const commit = committer.current()
    const position = commit.nextPosition
    commit.entries.addBytes(
      entry.length === row.length ? entry : Buffer.concat([entry], row.length),
    )
    commit.changes.patch.moved.push({ ...row, position })
    commit.segment.hold(row.length)
    commit.segment.tookMoves = true
    space.unwrittenBytes += row.length
    journal.release(from.position, from.length)
    this.inventory.locations.move(row.serial, position)
  }

  async read(serials: readonly Serial[]): Promise<(Frame | Fault)[]> {
    const { slices } = this.inventory
    const { spools } = this.parts
    const streamed = serials.map((serial) => {
      const slice = slices.get(serial)
      if (!slice) return undefined
      const file = spools.fileOf(slice)
      file.expectReads()
      return slicePayload(file, slice.offset, slice.length)
    })
    const entries = await this.readEntries(serials)
    return entries.map((entry, at) => {
      if (entry instanceof Fault) return entry
      const parts = parseEntry(serials[at] ?? 0, entry)
      const payload = streamed[at]
      return parts && payload ? { ...parts, payload } : (parts ?? DAMAGED)
    })
  }

  /** Does not verify checksums. Removing the bundles does not disturb a read under way. */
  async readEntries(serials: readonly Serial[]): Promise<(Buffer | Fault)[]> {
    const { committer, journal } = this.parts
    const found = new Map<Serial, Buffer | Fault>()
    const bySegment = new Map<JournalSegment, Location[]>()
    for (const serial of serials) {
      const location = this.inventory.locations.get(serial)
      const commit = location && committer.unwritten(location.position)
      const segment = location && journal.segmentAt(location.position)
      if (!location) found.set(serial, NOT_FOUND)
      else if (commit) found.set(serial, commit.copyOut(location.position, location.length))
      else if (segment && !bySegment.get(segment)?.push(location))
        bySegment.set(segment, [location])
    }
    let turn = Promise.resolve()
    for (const [segment, locations] of bySegment) {
      turn = segment
        .read(locations, ({ serial }, entry) => found.set(serial, entry), turn)
        .catch((error: unknown) => {
          const fault = new Fault('unavailable', diskFault(`read ${segment.path}`, error).message)
          for (const { serial } of locations) if (!found.has(serial)) found.set(serial, fault)
        })
    }
    await turn
    return serials.map((serial) => found.get(serial) ?? MISSING)
  }

  /** Removes a bundle, and hands over what can be read of it as it was on the wire. */
  async removeAndSalvage(
    serial: Serial,
    keep: (bytes: Uint8Array | AsyncIterable<Uint8Array>) => Promise<void>,
  ): Promise<void> {
    const { spools } = this.parts
    const slice = this.inventory.slices.get(serial)
    const file = slice && spools.hold(spools.fileOf(slice))
    const reading = this.readEntries([serial])
    this.remove(serial)
    const [entry] = await reading
    if (!file) return entry instanceof Buffer ? keep(bundleBytesOf(entry)) : undefined
    const parts = entry instanceof Buffer ? parseEntry(serial, entry) : undefined
    async function* bytes(from: NonNullable<typeof file>, { offset, length }: SpoolSlice) {
      yield parts?.head ?? NO_BYTES
      yield* from.salvage(offset, length)
      yield parts?.tail ?? NO_BYTES
    }
    try {
      if (slice.length < this.parts.space.freeBytes) await keep(bytes(file, slice))
      else throw new Error('there is no room for a copy of its payload')
    } finally {
      spools.drop(file)
    }
  }
}
