import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { hex } from '../disk/codec'
import { unlessMissing } from '../disk/disk-fault'
import { readRange, withFile } from '../disk/file-io'
import type { Location } from '../index/rows'

const NAME = /^([0-9a-f]{14})-([0-9a-f]{16})\.(segment2?)$/
/** About what a bundle's metadata and history add to its entry. */
const BUNDLE_OVERHEAD_BYTES = 256
/** Reading across a gap this small costs less than a second read. */
const GAP_BYTES = 16 * 1024
const RUN_BYTES = 4 * 1024 * 1024

interface Run {
  readonly start: number
  end: number
  readonly locations: Location[]
}

function runsOf(locations: readonly Location[]): Run[] {
  const runs: Run[] = []
  let run: Run | undefined
  for (const location of locations.toSorted((a, b) => a.position - b.position)) {
    const { position, length } = location
    if (!run || position > run.end + GAP_BYTES || position + length > run.start + RUN_BYTES) {
      run = { start: position, end: position, locations: [] }
      runs.push(run)
    }
    run.end = position + length
    run.locations.push(location)
  }
  return runs
}

/** One file of the journal, holding the positions from `start` to `end`. */
export class JournalSegment {
  readonly path: string
  /** Seeds the checksums of its commits, so that what the file held before cannot pass for one. */
  readonly salt: string
  end: number
  /** Roughly how much of the file still matters; exactly zero when no bundle is in it. */
  liveBytes = 0
  tookMoves = false
  private lostBundles = false
  private readonly uses = new Set<Promise<unknown>>()

  /** The marker starts each commit. It is random, so that no payload can imitate one. */
  constructor(
    folder: string,
    readonly start: number,
    readonly marker: Buffer = randomBytes(8),
    extension = 'segment2',
  ) {
    this.path = join(folder, `${hex(start)}-${marker.toString('hex')}.${extension}`)
    // Format 1 has no salt, and never wrote over a file.
    this.salt = extension === 'segment' ? '' : marker.toString('hex')
    this.end = start
  }

  static named(folder: string, name: string): JournalSegment | undefined {
    const [, start, marker, extension] = NAME.exec(name) ?? []
    if (start === undefined || marker === undefined) return undefined
    return new JournalSegment(folder, parseInt(start, 16), Buffer.from(marker, 'hex'), extension)
  }

  get sizeBytes(): number {
    return this.end - this.start
  }

  /**
   * Whether the segment is worth compacting. One that compaction filled is not, until a bundle
   * leaves it, or the same bundles would be copied again and again.
   */
  get sparse(): boolean {
    return this.liveBytes * 2 < this.sizeBytes && (this.lostBundles || !this.tookMoves)
  }

  hold(entryLength: number): void {
    this.liveBytes += entryLength + BUNDLE_OVERHEAD_BYTES
  }

  release(entryLength: number): void {
    this.liveBytes -= entryLength + BUNDLE_OVERHEAD_BYTES
    this.lostBundles = true
  }

  /**
   * Reads the entries after `turn` has settled, and keeps the file until it is done. Nothing is
   * visited if the file is missing.
   */
  read(
    locations: readonly Location[],
    visit: (location: Location, entry: Buffer) => void,
    turn: Promise<unknown>,
  ): Promise<void> {
    return this.use(turn.then(() => this.readRuns(runsOf(locations), visit)).catch(unlessMissing))
  }

  /** Keeps the file from being deleted or written over until this work on it has settled. */
  use(work: Promise<void>): Promise<void> {
    const done = () => this.uses.delete(work)
    this.uses.add(work)
    work.then(done, done)
    return work
  }

  async untilUnused(): Promise<void> {
    await Promise.allSettled(this.uses)
  }

  private async readRuns(runs: Run[], visit: (location: Location, entry: Buffer) => void) {
    await withFile(this.path, 'r', (file) =>
      Promise.all(
        runs.map(async ({ start, end, locations }) => {
          const bytes = await readRange(file, start - this.start, end - start)
          for (const location of locations) {
            const offset = location.position - start
            visit(location, bytes.subarray(offset, offset + location.length))
          }
        }),
      ),
    )
  }
}
