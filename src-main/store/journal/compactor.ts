import { Fault, FaultError } from '../../bundle/fault'
import type { BundleIndex } from '../index/bundle-index'
import type { Committer } from './committer'
import type { DiskSpace } from '../disk/disk-space'
import type { BundleContents } from '../bundle-contents'
import type { Journal } from './journal'
import { pageOf } from '../index/metadata-pages'
import type { IndexRow, Location } from '../index/rows'
import type { JournalSegment } from './segment'

/** A segment must stay sparse this long to be compacted, as a draining queue soon empties it. */
export const SETTLE_MS = 2000
const STEP_BYTES = 4 * 1024 * 1024
const STEP_BUNDLES = 2048
/** The active segment is not ended to win back less than this. */
const LEAST_GAIN_BYTES = 64 * 1024

function firstStep(locations: Location[]): Location[] {
  let sizeBytes = 0
  const over = locations.findIndex(({ length }) => (sizeBytes += length) > STEP_BYTES)
  return locations.slice(0, Math.min(STEP_BUNDLES, over < 0 ? Infinity : over + 1))
}

/** Moves long-lived bundles out of segments that are mostly empty, so that those can be deleted. */
export class Compactor {
  private readonly sparseSinceMs = new WeakMap<JournalSegment, number>()
  /** Segments that could not be read in full. Each is deleted once its bundles have left. */
  private readonly unreadable = new WeakSet<JournalSegment>()

  constructor(
    private readonly journal: Journal,
    private readonly committer: Committer,
    private readonly index: BundleIndex,
    private readonly bundles: BundleContents,
    private readonly space: DiskSpace,
  ) {}

  /** Compacts a bounded amount. True if it should be called again even if nothing changes. */
  async step(): Promise<boolean> {
    const nowMs = performance.now()
    const sparse = this.journal.segments.filter((segment) => this.isCandidate(segment))
    for (const segment of sparse) {
      if (!this.sparseSinceMs.has(segment)) this.sparseSinceMs.set(segment, nowMs)
    }
    const settled = (each: JournalSegment) =>
      nowMs - (this.sparseSinceMs.get(each) ?? 0) >= SETTLE_MS
    const segment = sparse.find(settled)
    if (!segment) return sparse.length > 0
    if (segment === this.journal.active) this.committer.current().endsSegment = true
    else if (segment.end <= this.index.position) await this.moveOutOf(segment)
    return true
  }

  private isCandidate(segment: JournalSegment): boolean {
    if (!segment.sparse || this.unreadable.has(segment)) {
      this.sparseSinceMs.delete(segment)
      return false
    }
    if (segment === this.journal.active) return segment.sizeBytes >= LEAST_GAIN_BYTES
    const { liveBytes } = segment
    return liveBytes > 0 && 2 * Math.min(liveBytes, STEP_BYTES) < this.space.availableBytes
  }

  private async moveOutOf(segment: JournalSegment): Promise<void> {
    const { locations } = this.bundles.inventory
    const serials = firstStep(locations.between(segment.start, segment.end)).map((at) => at.serial)
    const rows = new Map<number, IndexRow>()
    for (const page of new Set(serials.map(pageOf))) {
      for (const row of (await this.index.pages.rowsOf(page)) ?? []) rows.set(row.serial, row)
    }
    const entries = await this.bundles.readEntries(serials)
    for (const [at, serial] of serials.entries()) {
      const [row, entry] = [rows.get(serial), entries[at]]
      if (!locations.has(serial)) continue
      if (row && entry instanceof Buffer) {
        this.bundles.move(row, entry)
        continue
      }
      this.unreadable.add(segment)
      if (entry instanceof Fault) throw new FaultError(entry)
    }
  }
}
