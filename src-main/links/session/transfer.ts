import { messageOf } from '../../bundle/fault'
import type { StreamedBytes } from '../../bundle/payload'
import type { FreeBuffer } from '../channel'
import type { ChunkHeader } from '../chunks/messages'
import type { PendingSend } from '../flow-control/send-window'
import type { OutputBuffer } from './output-buffer'

const BLOCK_BYTES = 1024 * 1024

/** One outgoing bundle and how far it has got. A payload on disk is read a little ahead. */
export class Transfer {
  id = 0
  sentBytes = 0
  /** Where the latest segment began. */
  segmentStart = 0
  readError: string | undefined
  private blocks: Uint8Array[] | undefined
  /** The part of the payload that `blocks` holds. */
  private blocksStart = 0
  private blocksEnd = 0
  private reading = false

  constructor(
    readonly pending: PendingSend,
    readonly free: FreeBuffer | undefined,
    private readonly wake: () => void,
    /** Set if the transfer is a message of the chunk protocol and not a bundle. */
    readonly chunkHeader?: ChunkHeader,
  ) {
    this.readAhead()
  }

  /** How much could be written without waiting for the disk. */
  get readyBytes(): number {
    const { frame, length } = this.pending
    if (frame.payload instanceof Uint8Array || this.blocksEnd === frame.payload.length) {
      return length - this.sentBytes
    }
    return this.blocksEnd === 0 ? 0 : frame.head.length + this.blocksEnd - this.sentBytes
  }

  write(out: OutputBuffer, length: number): void {
    const { head, payload, tail } = this.pending.frame
    const from = this.sentBytes - head.length
    const to = from + length
    out.bytes(head, this.sentBytes, this.sentBytes + length)
    if (payload instanceof Uint8Array) out.bytes(payload, from, to)
    else this.writeBlocks(out, from, to)
    out.bytes(tail, from - payload.length, to - payload.length)
    this.segmentStart = this.sentBytes
    this.sentBytes += length
  }

  private writeBlocks(out: OutputBuffer, from: number, to: number): void {
    for (let block = this.blocks?.[0]; block !== undefined; block = this.blocks?.[0]) {
      out.bytes(block, from - this.blocksStart, to - this.blocksStart)
      if (to < this.blocksStart + block.length) break
      this.blocksStart += block.length
      this.blocks?.shift()
    }
    this.readAhead()
  }

  private readAhead(): void {
    const { payload } = this.pending.frame
    if (payload instanceof Uint8Array || this.reading || this.pending.finished) return
    if (this.blocksEnd < payload.length && (this.blocks?.length ?? 0) < 2) void this.read(payload)
  }

  private async read(payload: StreamedBytes): Promise<void> {
    const length = Math.min(BLOCK_BYTES, payload.length - this.blocksEnd)
    this.reading = true
    try {
      const block = await payload.read(this.blocksEnd, length)
      if (block.length !== length) throw new Error('It is shorter than its metadata says.')
      this.blocks ??= []
      this.blocks.push(block)
      this.blocksEnd += length
      this.reading = false
      this.readAhead()
    } catch (error) {
      this.readError = `The payload could not be read. ${messageOf(error)}`
    }
    this.wake()
  }
}
