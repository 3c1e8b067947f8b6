import type { BundleIndex } from './index/bundle-index'
import type { BackgroundJobs } from './background-jobs'
import { changeCount, type Commit } from './journal/commit'
import { SETTLE_MS, type Compactor } from './journal/compactor'
import type { BatchOperation } from './index/database'
import type { DiskSpace } from './disk/disk-space'
import type { Inventory } from './bundle-contents'
import type { Journal } from './journal/journal'
import type { JournalSegment } from './journal/segment'

const MiB = 1024 * 1024
const SOONEST_CHECKPOINT_MS = 250
const LATEST_CHECKPOINT_MS = 5000
/** Scattered removals touch every page, so a checkpoint waits longer in a fuller store. */
const BUNDLES_PER_MS_OF_WAIT = 200
/** About what one change takes in the index. */
const CHANGE_BYTES = 128
const PAGES_PER_FOLD = 32
const LISTS_PER_FORGETTING = 8

/**
 * The store's one background loop: a checkpoint, the deletions that it makes safe, then a step of
 * each kind of tidying. It sets no timer when there is nothing to do.
 */
export class Maintenance {
  private emptied: JournalSegment[] = []
  private checkpointAtMs = Infinity
  private running: Promise<void> | undefined
  private timer: NodeJS.Timeout | undefined
  private dueAtMs = Infinity
  private closing = false
  private failure: unknown

  constructor(
    private readonly parts: {
      readonly journal: Journal
      readonly index: BundleIndex
      readonly compactor: Compactor
      readonly inventory: Inventory
      readonly space: DiskSpace
      readonly jobs: BackgroundJobs
    },
  ) {}

  async start(): Promise<void> {
    await this.parts.jobs.attempt('tidy the store', () => this.tidyFiles())
    this.wake(SETTLE_MS)
  }

  /** `emptied` are the segments that this commit took the last bundle from. */
  committed({ changes }: Commit, endPosition: number, emptied: readonly JournalSegment[]): void {
    const { index, inventory, space } = this.parts
    if (emptied.length > 0) {
      this.emptied = this.emptied.concat(emptied)
      this.deleteEmptied()
    }
    if (changeCount(changes) === 0) return
    index.add(changes, endPosition)
    // This bounds the work and the room of one checkpoint, and the replay after a crash.
    const urgent =
      index.unindexedChanges * CHANGE_BYTES >= space.shares.indexBufferBytes ||
      index.unindexedBytes >= 2 * space.shares.segmentBytes ||
      changes.patch.moved.length > 0
    const waitMs = Math.min(inventory.locations.size / BUNDLES_PER_MS_OF_WAIT, LATEST_CHECKPOINT_MS)
    this.wantCheckpoint(urgent ? 0 : Math.max(SOONEST_CHECKPOINT_MS, waitMs))
  }

  wantCheckpoint(delayMs = SOONEST_CHECKPOINT_MS): void {
    this.checkpointAtMs = Math.min(this.checkpointAtMs, performance.now() + delayMs)
    this.wakeAt(this.checkpointAtMs)
  }

  wake(delayMs: number): void {
    this.wakeAt(performance.now() + delayMs)
  }

  private wakeAt(dueAtMs: number): void {
    if (dueAtMs >= this.dueAtMs) return
    this.dueAtMs = dueAtMs
    if (!this.running) this.setTimer()
  }

  /** Lets the round under way end, and starts no other. */
  async stop(): Promise<void> {
    this.closing = true
    clearTimeout(this.timer)
    await this.running
  }

  /** Call after `stop` has resolved. */
  async lastCheckpoint(): Promise<void> {
    if (this.failure) throw this.failure
    await this.checkpoint()
  }

  private setTimer(): void {
    clearTimeout(this.timer)
    if (this.closing || this.dueAtMs === Infinity) return
    const delayMs = Math.max(0, Math.ceil(this.dueAtMs - performance.now()))
    this.timer = setTimeout(() => {
      this.running = this.round()
    }, delayMs).unref()
  }

  private async round(): Promise<void> {
    const checkpointIsDue = this.checkpointAtMs <= Math.max(this.dueAtMs, performance.now())
    this.dueAtMs = checkpointIsDue ? Infinity : this.checkpointAtMs
    try {
      if (checkpointIsDue) await this.checkpoint()
      await this.tidyIndex()
    } catch (error) {
      // An index write gives up only when the store closes. The journal still has its changes.
      if (!this.closing) throw error
      this.failure = error
    }
    if (!this.closing) await this.parts.jobs.attempt('tidy the store', () => this.tidyFiles())
    this.running = undefined
    this.setTimer()
  }

  private async checkpoint(): Promise<void> {
    if (this.checkpointAtMs === Infinity) return
    this.checkpointAtMs = Infinity
    await this.parts.index.checkpoint()
    this.deleteEmptied()
  }

  /** Deletes the emptied segments that a checkpoint covers, even if index writes are stalled. */
  private deleteEmptied(): void {
    const { journal, index, space, jobs } = this.parts
    for (const segment of this.emptied.filter(({ end }) => end <= index.position)) {
      jobs.run(`delete ${segment.path}`, async () => {
        await journal.delete(segment, space.freeBytes)
        space.remeasure()
        this.wake(SETTLE_MS)
      })
    }
    this.emptied = this.emptied.filter(({ end }) => end > index.position)
  }

  private async tidyIndex(): Promise<void> {
    const { index, jobs } = this.parts
    const { pages, remembered } = index
    const operations: BatchOperation[] = []
    await jobs.attempt('tidy the index', async () => {
      await pages.fold(PAGES_PER_FOLD, operations)
      operations.push(...(await remembered.forget(LISTS_PER_FORGETTING)))
    })
    await index.write(operations)
    if (pages.wantsFolding || remembered.wantsForgetting) this.wake(0)
  }

  private async tidyFiles(): Promise<void> {
    const { journal, index, compactor, inventory, space } = this.parts
    if (await journal.releaseSpareSpace()) this.wake(SETTLE_MS / 2)
    if (await compactor.step()) this.wake(SETTLE_MS / 2)
    const quiet = this.checkpointAtMs === Infinity
    const indexBytes = Math.min(index.position, space.shares.indexBufferBytes)
    const wantedBytes = Math.max(MiB, indexBytes, inventory.sizeBytes)
    await space.keepBallast(wantedBytes, quiet && inventory.sizeBytes === 0)
    if (quiet && space.freeBytes > 0) await index.pages.reclaim()
  }
}
