import { randomBytes } from 'node:crypto'
import { statfsSync } from 'node:fs'
import { stat, truncate } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { Fault, FaultError } from '../../bundle/fault'
import { diskFault, isDiskFull, unlessMissing, type Log } from './disk-fault'
import { withFile } from './file-io'

type Writer = 'the journal' | 'the index' | 'the lock'

const KiB = 1024
const MiB = 1024 * KiB
const JOURNAL_BALLAST_BYTES = 512 * KiB
const MEASURE_EVERY_MS = 100
const FIRST_RETRY_MS = 25
const LONGEST_RETRY_MS = 1000

/** What the store's parts may take of a disk of this size. */
function sharesOf(diskBytes: number) {
  const share = (parts: number, least: number, most: number) =>
    Math.floor(Math.min(Math.max(diskBytes / parts, least), most))
  return {
    reserveBytes: share(16, 256 * KiB, 128 * MiB),
    ballastBytes: share(16, 256 * KiB, 32 * MiB),
    segmentBytes: share(64, 64 * KiB, 32 * MiB),
    indexBufferBytes: share(128, 64 * KiB, 4 * MiB),
  }
}

/**
 * Keeps a full disk from stopping the store. The reserve is free space that bundles may not use.
 * The ballast is a filler file that is shrunk when another program takes even the reserve, so that
 * the removal of bundles can still be committed.
 */
export class DiskSpace {
  readonly shares: ReturnType<typeof sharesOf>
  /** Bytes that have been accepted and are not yet in a file. */
  unwrittenBytes = 0
  /** Room that is kept for the rest of the bundles that are arriving. */
  promisedBytes = 0
  /** Set while failed writes are retried, which they are not while the store opens or closes. */
  private retries: AbortController | undefined
  private readonly stalls = new Map<string, string>()
  private readonly ballastPath: string
  private ballastBytes = 0
  private measuredBytes = 0
  private measuredAtMs = -Infinity

  private constructor(
    private readonly folder: string,
    private readonly log: Log,
  ) {
    const { blocks, bsize } = statfsSync(folder)
    this.shares = sharesOf(blocks * bsize || Infinity)
    this.ballastPath = join(folder, 'ballast')
  }

  static async open(folder: string, log: Log): Promise<DiskSpace> {
    const space = new DiskSpace(folder, log)
    space.ballastBytes = (await stat(space.ballastPath).catch(unlessMissing))?.size ?? 0
    return space
  }

  get stalled(): string | undefined {
    return this.stalls.size === 0 ? undefined : [...this.stalls.values()][0]
  }

  /** What the disk can take, the reserve included. */
  get availableBytes(): number {
    const nowMs = performance.now()
    if (nowMs - this.measuredAtMs > MEASURE_EVERY_MS) this.measure(nowMs)
    return this.measuredBytes - this.unwrittenBytes
  }

  get freeBytes(): number {
    return Math.max(0, this.offeredBytes - this.promisedBytes)
  }

  /**
   * Counts a write to a payload file, which may use the space promised to that file. Throws if the
   * disk has no room.
   */
  take(bytes: number, ownPromiseBytes: number, folder: string): void {
    if (bytes > (bytes <= ownPromiseBytes ? this.offeredBytes : this.freeBytes)) {
      const message = `The disk that holds ${folder} is full. Make room on it.`
      throw new FaultError(new Fault('depleted-storage', message))
    }
    this.wrote(bytes)
  }

  wrote(bytes: number): void {
    this.measuredBytes -= bytes
  }

  /** Call when files were deleted, or when the last measurement of free space proved wrong. */
  remeasure(): void {
    this.measuredAtMs = -Infinity
  }

  setRetrying(retrying: boolean): void {
    this.retries?.abort()
    this.retries = retrying ? new AbortController() : undefined
  }

  /** Runs a write until it works. */
  async retryWrite<T>(what: Writer, write: () => Promise<T>): Promise<T> {
    for (let waitMs = FIRST_RETRY_MS; ;) {
      try {
        const result = await write()
        if (this.stalls.delete(what)) this.log('info', `Writing ${what} works again.`)
        return result
      } catch (error) {
        this.remeasure()
        if (isDiskFull(error) && (await this.shedBallast(what))) continue
        const { message } = diskFault(`write ${what} in ${this.folder}`, error)
        if (!this.retries) throw error
        if (!this.stalls.has(what)) this.log('error', `${message} The node keeps trying.`)
        this.stalls.set(what, message)
        await Promise.allSettled([delay(waitMs, undefined, { signal: this.retries.signal })])
        waitMs = Math.min(waitMs * 2, LONGEST_RETRY_MS)
      }
    }
  }

  /** Grows the ballast file to about `wantedBytes`. It is shrunk to that size only if `exact`. */
  async keepBallast(wantedBytes: number, exact: boolean): Promise<void> {
    const { ballastBytes: mostBytes, reserveBytes } = this.shares
    const targetBytes = Math.min(mostBytes, 2 ** Math.ceil(Math.log2(wantedBytes)))
    const missingBytes = targetBytes - this.ballastBytes
    if (missingBytes < 0 && exact) await this.cutBallast(targetBytes)
    if (missingBytes <= 0 || this.availableBytes < missingBytes + reserveBytes) return
    // Zeros would take no room on a file system that compresses.
    const noise = randomBytes(Math.min(missingBytes, MiB))
    await withFile(this.ballastPath, 'a', async (file) => {
      while (this.ballastBytes < targetBytes) {
        const length = Math.min(noise.length, targetBytes - this.ballastBytes)
        const { bytesWritten } = await file.write(noise, 0, length)
        this.ballastBytes += bytesWritten
        this.wrote(bytesWritten)
      }
    })
  }

  private get offeredBytes(): number {
    const { reserveBytes, ballastBytes } = this.shares
    return this.availableBytes - reserveBytes - Math.max(0, ballastBytes - this.ballastBytes)
  }

  /** Frees half of the ballast at a time, in case whatever filled the disk takes that too. */
  private async shedBallast(what: Writer): Promise<boolean> {
    // Removing bundles needs only the journal, so the last of the ballast is kept for it.
    const keptBytes = this.retries && what === 'the index' ? JOURNAL_BALLAST_BYTES : 0
    if (this.ballastBytes <= keptBytes) return false
    try {
      await this.cutBallast(this.ballastBytes > 64 * KiB ? Math.floor(this.ballastBytes / 2) : 0)
      return true
    } catch (error) {
      this.log('warn', diskFault(`shorten ${this.ballastPath}`, error).message)
      return false
    }
  }

  private async cutBallast(sizeBytes: number): Promise<void> {
    this.ballastBytes = sizeBytes
    await truncate(this.ballastPath, sizeBytes).catch(unlessMissing)
    this.remeasure()
  }

  private measure(nowMs: number): void {
    this.measuredAtMs = nowMs
    try {
      const { bavail, blocks, bsize } = statfsSync(this.folder)
      // Some network and FUSE file systems give no size at all.
      this.measuredBytes = blocks === 0 ? Number.MAX_SAFE_INTEGER : bavail * bsize
    } catch (error) {
      if (this.measuredBytes > 0) this.log('error', diskFault(`find ${this.folder}`, error).message)
      this.measuredBytes = 0
    }
  }
}
