import type { Clock, Timer } from '../../bundle/clock'
import type { Eid } from '../../bundle/eid'
import { coveredBytes, firstGap, gapsIn, withRange, type Ranges } from '../../bundle/ranges'
import { RateMeter } from '../../bundle/rate-meter'
import type { BundleMetadata } from '../../store/metadata'
import type { PartialFile } from '../../store/store'
import type { Refusal } from '../channel'
import { spoolRefusal } from '../common/spooling'

/** A crash costs what came since the last save: this share of the time that the line has been up. */
const SAVE_SHARE = 1 / 25
const SHORTEST_SAVE_MS = 80
const LONGEST_SAVE_MS = 5000

/** What is stored of a partial, beside its file. */
export interface PartialState {
  readonly node: Eid
  readonly authenticated: boolean
  /** What the sender calls it. */
  readonly name: string
  readonly file: string
  metadata: BundleMetadata
  /** The parts of the payload that are synced. */
  ranges: Ranges
  /** Some of it came on carried media, so its sender may no longer have it. */
  carried: boolean
  /** From the last chunk on carried media, which may come before others. */
  crc32: number | undefined
  touchedAtMs: number
}

/** Neighbouring bytes that go to the file in one write. */
interface Run {
  readonly start: number
  end: number
  readonly parts: Uint8Array[]
}

/** A bundle that has partly arrived. Its chunks are written where they belong in its payload. */
export class PartialBundle {
  readonly meter = new RateMeter()
  /** Set while it is being checked and handed over. */
  completing: Promise<Refusal | undefined> | undefined
  /** The store counts a copy of its payload, and it only waits for that to be synced. */
  copied = false
  /** The sessions and media that are adding to it. */
  private users = 0
  private usedSinceMs = 0
  /** What is in the file, and that with what is on its way there. */
  private written: Ranges
  private accepted: Ranges
  private waiting: Run[] = []
  private nextWrite: Promise<Refusal | undefined> | undefined
  private lastWrite: Promise<Refusal | undefined> = Promise.resolve(undefined)
  private lastSave: Promise<unknown> = Promise.resolve()
  private timer: Timer | undefined
  private failure: Refusal | undefined
  private dropped = false

  constructor(
    readonly state: PartialState,
    readonly file: PartialFile,
    private readonly clock: Clock,
    /** Records `state` in the store. */
    private readonly persist: () => void,
  ) {
    this.written = this.accepted = state.ranges
    this.claim()
  }

  get moving(): boolean {
    return this.users > 0 || this.completing !== undefined
  }

  get doneBytes(): number {
    return coveredBytes(this.accepted)
  }

  get missingBytes(): number {
    return this.state.metadata.payloadLength - this.doneBytes
  }

  /** Where a sender should go on. */
  get firstMissingByte(): number {
    const { payloadLength } = this.state.metadata
    return firstGap(this.accepted, payloadLength)?.[0] ?? payloadLength
  }

  get rangeCount(): number {
    return this.accepted.length / 2
  }

  /** An idle one claims only what it has, since its sender may never come back. */
  get claimedBytes(): number {
    const whole = this.moving || this.state.carried
    return whole ? this.state.metadata.sizeBytes : coveredBytes(this.written)
  }

  use(): void {
    if (this.users++ === 0) this.usedSinceMs = this.clock.steadyMs()
    if (!this.dropped) this.failure = undefined
    this.claim()
  }

  leave(): void {
    this.users--
    this.claim()
  }

  claim(): void {
    if (this.copied) return this.file.claim(0, 0)
    const writtenBytes = coveredBytes(this.written)
    this.file.claim(writtenBytes, this.claimedBytes - writtenBytes)
  }

  /** Resolves when the bytes are in the file, which is not yet synced. It never rejects. */
  write(offset: number, bytes: Uint8Array): Promise<Refusal | undefined> {
    if (this.failure) return Promise.resolve(this.failure)
    for (const [start, end] of gapsIn(this.accepted, offset, offset + bytes.length)) {
      const part = bytes.subarray(start - offset, end - offset)
      const last = this.waiting.at(-1)
      if (last?.end === start) {
        last.parts.push(part)
        last.end = end
      } else this.waiting.push({ start, end, parts: [part] })
      this.accepted = withRange(this.accepted, start, end)
      this.meter.count(part.length, this.clock.steadyMs())
    }
    if (this.waiting.length === 0) return this.lastWrite
    return (this.nextWrite ??= this.lastWrite = this.lastWrite.then(() => this.writeWaiting()))
  }

  /** Resolves when all that was given to `write` is in the file, or has failed. */
  async flushed(): Promise<Refusal | undefined> {
    await this.lastWrite
    return this.failure
  }

  /** Syncs what is written, and records that. It never rejects. */
  save(): Promise<Refusal | undefined> {
    const saving = this.lastSave.then(() => this.saveNow())
    this.lastSave = saving
    return saving
  }

  drop(): void {
    this.dropped = true
    this.failure = { code: 'retransmit', message: 'What had arrived of the bundle was dropped.' }
    this.timer?.cancel()
    this.file.release()
  }

  private async writeWaiting(): Promise<Refusal | undefined> {
    const runs = this.waiting.splice(0)
    this.nextWrite = undefined
    try {
      for (const { start, end, parts } of runs) {
        await this.file.write(start, parts)
        this.written = withRange(this.written, start, end)
        this.claim()
      }
    } catch (error) {
      this.fallBackTo(this.written, error)
    }
    this.saveSoon()
    return this.failure
  }

  private fallBackTo(ranges: Ranges, error: unknown): void {
    this.failure ??= spoolRefusal(error)
    this.waiting = []
    this.written = this.accepted = ranges
    this.claim()
  }

  private saveSoon(): void {
    if (this.timer || this.dropped) return
    const shareMs = (this.clock.steadyMs() - this.usedSinceMs) * SAVE_SHARE
    const delayMs = Math.min(LONGEST_SAVE_MS, Math.max(SHORTEST_SAVE_MS, shareMs))
    this.timer = this.clock.after(delayMs, () => void this.save())
  }

  private async saveNow(): Promise<Refusal | undefined> {
    await this.lastWrite
    this.timer?.cancel()
    this.timer = undefined
    const { written, state } = this
    if (this.dropped) return this.failure
    try {
      if (written !== state.ranges) await this.file.sync()
    } catch (error) {
      await this.lastWrite
      this.fallBackTo(state.ranges, error)
      return this.failure
    }
    state.ranges = written
    state.touchedAtMs = this.clock.nowMs()
    if (!this.dropped) this.persist()
    return this.failure
  }
}
