import { readdir, rename, stat, truncate } from 'node:fs/promises'
import { join } from 'node:path'
import { unlessMissing } from '../disk/disk-fault'
import { syncFolder } from '../disk/durable-file'
import { removeFile } from '../disk/file-io'

const SUFFIX = '.spare'
const MOST_SPARES = 4
/** Room that no commit has needed for this long is given back. */
export const SPARE_ROOM_MS = 2000

/**
 * The files of emptied segments, kept briefly to be overwritten. Reuse saves the system from
 * allocating pages and blocks for a new file, and from syncing the file's length with each commit.
 */
export class SpareSegments {
  /** Oldest first. */
  private readonly ready: { readonly path: string; readonly untilMs: number }[] = []
  private preparing = 0

  private constructor(
    private readonly folder: string,
    /** The length of every spare. A segment that fills has written over all of it. */
    readonly sizeBytes: number,
  ) {}

  /** Deletes the spare files that a crash left behind. */
  static async open(folder: string, sizeBytes: number): Promise<SpareSegments> {
    const names = (await readdir(folder)).filter((name) => name.endsWith(SUFFIX))
    for (const name of names) await removeFile(join(folder, name))
    return new SpareSegments(folder, sizeBytes)
  }

  /** Whether a disk with this much free can spare the room. The gain is known only on Linux. */
  wanted(freeBytes: number): boolean {
    const roomy = freeBytes > MOST_SPARES * this.sizeBytes
    return process.platform === 'linux' && roomy && this.ready.length + this.preparing < MOST_SPARES
  }

  /** Turns a segment's file into a spare. Nothing may still be using the file. */
  async keep(segmentPath: string): Promise<void> {
    const path = segmentPath + SUFFIX
    this.preparing++
    try {
      // A backup made with hard links shares the file.
      if ((await stat(segmentPath)).nlink > 1) return await removeFile(segmentPath)
      await rename(segmentPath, path)
      // After a power cut, new bytes must not be found under the old name.
      await syncFolder(this.folder)
      await truncate(path, this.sizeBytes)
      this.ready.push({ path, untilMs: performance.now() + SPARE_ROOM_MS })
    } catch (error) {
      await Promise.all([segmentPath, path].map(removeFile))
      unlessMissing(error)
    } finally {
      this.preparing--
    }
  }

  /** Renames a spare file to `path`. Returns false when there is none. */
  async moveTo(path: string): Promise<boolean> {
    const spare = this.ready.pop()
    if (!spare) return false
    return (await rename(spare.path, path).then(() => true, unlessMissing)) ?? false
  }

  /** Deletes the spares that were not reused in time. Returns true while some remain. */
  async expire(nowMs = performance.now()): Promise<boolean> {
    const lapsed = this.ready.filter(({ untilMs }) => untilMs <= nowMs).length
    await Promise.all(this.ready.splice(0, lapsed).map(({ path }) => removeFile(path)))
    return this.ready.length > 0
  }
}
