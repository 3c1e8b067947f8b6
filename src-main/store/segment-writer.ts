import { constants, open, type FileHandle } from 'node:fs/promises'
import { dirname } from 'node:path'
import { syncFolder } from './durable-file'
import { writeAll } from './file-io'
import type { Segment } from './segment'

const { O_CREAT, O_DSYNC, O_TRUNC, O_WRONLY } = constants

/**
 * The open file of the segment being filled. Each step here waits for a turn of a busy event loop
 * while the disk stands idle, so there are as few steps, one after another, as there can be.
 */
export class SegmentWriter {
  private nameIsSynced = false

  private constructor(
    readonly segment: Segment,
    private readonly file: FileHandle,
    private readonly syncsAsItWrites: boolean,
  ) {}

  static async create(segment: Segment): Promise<SegmentWriter> {
    // On Linux this flag equals a sync after each write. On macOS it leaves out the drive's cache.
    const syncsAsItWrites = process.platform === 'linux'
    const flags = O_WRONLY | O_CREAT | O_TRUNC | (syncsAsItWrites ? O_DSYNC : 0)
    return new SegmentWriter(segment, await open(segment.path, flags, 0o600), syncsAsItWrites)
  }

  /** Resolves once the bytes and the file's name are on the disk. */
  async write(chunks: readonly Uint8Array[], offset: number): Promise<void> {
    const outcomes = await Promise.allSettled([this.writeBytes(chunks, offset), this.syncName()])
    const failed = outcomes.find((outcome) => outcome.status === 'rejected')
    if (!failed) return
    // After a failed sync the system counts the pages as clean, so they must be made anew.
    await this.file.truncate(offset)
    throw failed.reason
  }

  close(): Promise<void> {
    return this.file.close()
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
