import { constants, open, type FileHandle } from 'node:fs/promises'
import { dirname } from 'node:path'
import { syncFolder } from '../disk/durable-file'
import { writeAll } from '../disk/file-io'
import type { JournalSegment } from './segment'
import { SPARE_ROOM_MS, type SpareSegments } from './spare-segments'

const { O_CREAT, O_DSYNC, O_TRUNC, O_WRONLY } = constants

/**
 * The open file of the segment being filled. The disk is idle while each awaited step waits for a
 * busy event loop, so a write takes as few sequential steps as possible.
 */
export class SegmentWriter {
  private nameIsSynced = false
  private readonly trimAtMs = performance.now() + SPARE_ROOM_MS
  private trimmed: Promise<unknown> | undefined

  private constructor(
    readonly segment: JournalSegment,
    private readonly file: FileHandle,
    private readonly syncsAsItWrites: boolean,
    /** The length of the old contents, if the file is a reused one. */
    private readonly staleBytes: number,
  ) {}

  static async create(segment: JournalSegment, spares: SpareSegments): Promise<SegmentWriter> {
    const reused = await spares.moveTo(segment.path)
    // On Linux this flag equals a sync after each write. On macOS it leaves out the drive's cache.
    const syncsAsItWrites = process.platform === 'linux'
    const flags = O_WRONLY | O_CREAT | (reused ? 0 : O_TRUNC) | (syncsAsItWrites ? O_DSYNC : 0)
    const file = await open(segment.path, flags, 0o600)
    return new SegmentWriter(segment, file, syncsAsItWrites, reused ? spares.sizeBytes : 0)
  }

  /** Resolves once the bytes and the file's name are on the disk. */
  async write(chunks: readonly Uint8Array[], offset: number): Promise<void> {
    if (this.trimmed) await this.trimmed
    const outcomes = await Promise.allSettled([this.writeBytes(chunks, offset), this.syncName()])
    const failed = outcomes.find((outcome) => outcome.status === 'rejected')
    if (!failed) return
    // After a failed sync the kernel marks the pages clean, so they are cut off before the retry.
    await this.file.truncate(offset)
    throw failed.reason
  }

  /**
   * Truncates a reused file's old contents if commits are slow to overwrite them. Returns true
   * while it is too soon to tell.
   */
  async trim(): Promise<boolean> {
    if (this.trimmed || this.staleBytes <= this.confirmedBytes) return false
    if (performance.now() < this.trimAtMs) return true
    // Not synced, since a sync here could consume an I/O error that a concurrent write must see.
    const cutting = this.segment.use(this.file.truncate(this.confirmedBytes))
    this.trimmed = Promise.allSettled([cutting])
    await cutting
    return false
  }

  /** Only the last segment may have stale bytes after its commits. Elsewhere they read as damage. */
  async close(): Promise<void> {
    try {
      if (this.staleBytes <= this.confirmedBytes) return
      await this.file.truncate(this.confirmedBytes)
      await this.file.datasync()
    } finally {
      await this.file.close()
    }
  }

  /** The length of every commit sealed so far, and of the marker that may follow the last. */
  private get confirmedBytes(): number {
    return this.segment.sizeBytes + this.segment.marker.length
  }

  private async writeBytes(chunks: readonly Uint8Array[], offset: number): Promise<void> {
    await writeAll(this.file, chunks, offset)
    if (!this.syncsAsItWrites) await this.file.datasync()
  }

  private async syncName(): Promise<void> {
    if (!this.nameIsSynced) await syncFolder(dirname(this.segment.path))
    this.nameIsSynced = true
  }
}
