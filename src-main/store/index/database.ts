import { ClassicLevel } from 'classic-level'
import { existsSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { FaultError } from '../../bundle/fault'
import { seal, unseal } from '../disk/codec'
import type { DamagedFolder } from '../disk/damaged'
import { causeOf, diskFault, unlessMissing, type Log } from '../disk/disk-fault'

export type BatchOperation =
  { type: 'put'; key: string; value: Buffer } | { type: 'del'; key: string }

export const put = (key: string, value: unknown): BatchOperation => ({
  type: 'put',
  key,
  value: seal(key, value),
})
export const remove = (key: string): BatchOperation => ({ type: 'del', key })

const TABLE_BYTES = 1024 * 1024
const READ_AHEAD_BYTES = 1024 * 1024
const READ_AHEAD_ENTRIES = 1000

export function isCorruption(error: unknown): boolean {
  return /^(Corruption|NotFound|Invalid argument)|No such file|cannot find|Invalid argument$/.test(
    causeOf(error),
  )
}

/** The first key after a prefix's range: a prefix ends in a colon, and a semicolon sorts next. */
const endOf = (prefix: string) => `${prefix.slice(0, -1)};`

/** The index's LevelDB, with checksummed values, repair, and a new start after a failed write. */
export class Database {
  private level: ClassicLevel<string, Buffer> | undefined
  /** Settles when the database is not being reopened. */
  private reopening: Promise<unknown> = Promise.resolve()
  private failure: unknown
  private readonly warned = new Set<string>()

  constructor(
    private readonly path: string,
    private readonly bufferBytes: number,
    private readonly damaged: DamagedFolder,
    private readonly log: Log,
  ) {}

  async open(): Promise<void> {
    await this.close()
    const level = new ClassicLevel<string, Buffer>(this.path, {
      valueEncoding: 'buffer',
      // Asked to create one where only CURRENT is lost, LevelDB deletes the tables.
      createIfMissing: !existsSync(this.path),
      writeBufferSize: this.bufferBytes,
      cacheSize: this.bufferBytes,
      // Open tables are mapped into memory, and count as the process's own.
      maxOpenFiles: 74,
      maxFileSize: TABLE_BYTES,
    })
    await level.open()
    this.level = level
    this.failure = undefined
  }

  /** LevelDB skips damaged parts of its write-ahead log, and reports that only in its LOG file. */
  async droppedWrites(): Promise<boolean> {
    const log = await readFile(join(this.path, 'LOG'), 'latin1').catch(unlessMissing)
    return log?.includes('dropping') ?? false
  }

  async repair(): Promise<void> {
    await this.close()
    await ClassicLevel.repair(this.path)
  }

  async discard(): Promise<void> {
    await this.close()
    await this.damaged.moveIn(this.path)
  }

  async close(): Promise<void> {
    const { level } = this
    this.level = undefined
    await level?.close()
  }

  /** The batch is atomic and synced. Await each write before the next. */
  async write(operations: BatchOperation[]): Promise<void> {
    try {
      if (this.failure) {
        const reopened = this.reopen()
        this.reopening = Promise.allSettled([reopened])
        await reopened
      }
      await this.opened().batch(operations, { sync: true })
    } catch (error) {
      this.failure = error
      throw error
    }
  }

  /** Undefined for a value that is missing or damaged. */
  async getOrWarn<T>(key: string, what: string): Promise<T | undefined> {
    await this.reopening
    try {
      const sealed = await this.opened().get(key, { fillCache: false })
      const found = unseal<T>(key, sealed)
      if (sealed && !found) this.warn(what, 'it fails its checksum')
      return found?.value
    } catch (error) {
      if (!isCorruption(error)) throw new FaultError(diskFault(`read ${this.path}`, error))
      this.warn(what, causeOf(error))
      return undefined
    }
  }

  async getOrSetAside<T>(key: string, what: string): Promise<T | undefined> {
    const sealed = await this.opened().get(key)
    const found = unseal<T>(key, sealed)
    if (sealed && !found) await this.setAside(key, sealed, what)
    return found?.value
  }

  /** Reads synchronously. A value that cannot be read is logged, and treated as missing. */
  getNow(key: string, what: string): Buffer | undefined {
    try {
      return this.opened().getSync(key)
    } catch (error) {
      this.warn(what, causeOf(error))
      return undefined
    }
  }

  async setAside(key: string, sealed: Buffer, what: string): Promise<void> {
    await this.damaged.keep(`index-${key}`, sealed)
    await this.write([remove(key)])
    this.damaged.report(`${what} was damaged, and is set aside in ${this.damaged.path}.`)
  }

  async *entries(prefix: string, before = endOf(prefix)): AsyncGenerator<[string, Buffer]> {
    const range = { gte: prefix, lt: before, highWaterMarkBytes: READ_AHEAD_BYTES }
    const iterator = this.opened().iterator(range)
    try {
      let batch
      while ((batch = await iterator.nextv(READ_AHEAD_ENTRIES)).length > 0) yield* batch
    } finally {
      await iterator.close()
    }
  }

  /** Frees the disk space of deleted keys now, without waiting for LevelDB's own compaction. */
  async compact(prefix: string): Promise<void> {
    await this.opened().compactRange(prefix, endOf(prefix))
  }

  /** After one failed write LevelDB refuses all others, or appends them to a log with a hole. */
  private async reopen(): Promise<void> {
    if (isCorruption(this.failure)) {
      this.warn('Part of the index', `${causeOf(this.failure)}; it is being repaired`)
      await this.repair()
    }
    await this.open()
  }

  private opened(): ClassicLevel<string, Buffer> {
    if (this.level) return this.level
    throw this.failure ?? new Error('the store is not open')
  }

  private warn(what: string, cause: string): void {
    if (this.warned.has(what)) return
    this.warned.add(what)
    this.log('error', `${what} in ${this.path} cannot be read (${cause}). Check the disk.`)
  }
}
