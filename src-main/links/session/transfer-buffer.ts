import { LIMITS } from '../../bundle/limits'
import type { Payload, Spool } from '../../bundle/payload'
import type { FreeBuffer, LinkHost, Refusal } from '../channel'
import { freeFunctionFor } from './free-buffer'
import type { MemoryBudget } from '../flow-control/memory-budget'
import { spoolRefusal } from '../common/spooling'

const BLOCK_BYTES = 1024 * 1024
/** What one transfer may hold while memory is tight. */
const SMALL_BYTES = 64 * 1024
/** A bundle of undeclared length must be admitted again each time it grows by this much. */
const ADMIT_STEP_BYTES = 64 * 1024 * 1024
/** Enough for the blocks before nearly every payload. */
const START_BYTES = 4096
const NO_BLOCK = Buffer.alloc(0)

export type Deliver = (bytes: Payload, done: (refusal?: Refusal) => void, free?: FreeBuffer) => void

/** Collects a bundle that spans reads: in one buffer, or, past a size, block by block in a spool. */
export class TransferBuffer {
  refusal: Refusal | undefined
  private block = NO_BLOCK
  private filled = 0
  private spilledStart: Buffer | undefined
  private admittedBytes = 0
  private spool: Spool | undefined
  private writes = Promise.resolve()
  private blocksWaiting = 0
  private abandoned = false

  /** `changed` says that `congested` or `refusal` may be different. */
  constructor(
    private readonly host: LinkHost,
    private readonly budget: MemoryBudget,
    private readonly changed: () => void,
  ) {}

  get congested(): boolean {
    return this.blocksWaiting > (this.budget.tight ? 0 : 2)
  }

  /** A copy of the bundle's first bytes. */
  get start(): Buffer {
    return (
      this.spilledStart ?? Buffer.from(this.block.subarray(0, Math.min(this.filled, START_BYTES)))
    )
  }

  /** Makes room for the bundle to reach `totalBytes`, which is its full size if `exact`. */
  expect(totalBytes: number, exact: boolean): void {
    const memoryBytes = this.budget.tight ? SMALL_BYTES : LIMITS.inMemoryBundleBytes
    if (this.spool === undefined && totalBytes <= Math.max(memoryBytes, this.block.length)) {
      if (totalBytes <= this.block.length) return
      this.grow(exact ? totalBytes : Math.min(4 * totalBytes, memoryBytes))
    } else if (totalBytes > this.admittedBytes) {
      this.refusal ??= this.host.admit(totalBytes)
      this.admittedBytes = totalBytes + ADMIT_STEP_BYTES
      if (this.refusal === undefined) this.spool ??= this.host.spool()
    }
  }

  add(chunk: Buffer, start: number, end: number): void {
    for (let at = start; at < end;) {
      if (this.filled === this.block.length) {
        this.spill()
        this.grow(this.budget.tight ? SMALL_BYTES : BLOCK_BYTES)
      }
      const copied = chunk.copy(this.block, this.filled, at, end)
      this.filled += copied
      at += copied
    }
  }

  finish(deliver: Deliver, done: (refusal?: Refusal) => void): void {
    const { spool } = this
    if (spool === undefined) {
      const { block, filled } = this
      this.dropBlock()
      return deliver(block.subarray(0, filled), done, freeFunctionFor(block))
    }
    this.spill()
    const release = (refusal?: Refusal): void => {
      spool.release()
      done(refusal)
    }
    void this.writes
      .then(async () => this.refusal ?? spool.finish())
      .catch(spoolRefusal)
      .then((result) => ('code' in result ? release(result) : deliver(result, release)))
  }

  abandon(): void {
    this.abandoned = true
    this.dropBlock()
    const { spool } = this
    if (spool !== undefined) void this.writes.then(() => spool.release())
  }

  private grow(capacityBytes: number): void {
    const block = Buffer.allocUnsafe(capacityBytes)
    this.block.copy(block, 0, 0, this.filled)
    this.budget.usedBytes += block.length - this.block.length
    this.block = block
  }

  private dropBlock(): void {
    this.budget.usedBytes -= this.block.length
    this.block = NO_BLOCK
    this.filled = 0
  }

  private spill(): void {
    const bytes = this.block.subarray(0, this.filled)
    if (bytes.length > 0) this.spilledStart = this.start
    this.dropBlock()
    if (bytes.length === 0) return
    this.blocksWaiting++
    this.budget.usedBytes += bytes.length
    this.writes = this.writes.then(() => this.write(bytes))
  }

  private async write(bytes: Buffer): Promise<void> {
    try {
      if (this.refusal === undefined && !this.abandoned) await this.spool?.write(bytes)
    } catch (error) {
      this.refusal = spoolRefusal(error)
    }
    this.blocksWaiting--
    this.budget.usedBytes -= bytes.length
    this.changed()
  }
}
