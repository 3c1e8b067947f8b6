import { messageOf } from '../../bundle/fault'
import type { StreamedBytes } from '../../bundle/payload'
import type { Free } from '../channel'
import type { Sending } from '../send-window'
import type { Output } from './output'

const CHUNK_BYTES = 1024 * 1024

/** One outgoing bundle and how far it has got. A payload on disk is read a little ahead. */
export class Transfer {
  id = 0
  sentBytes = 0
  /** Where the latest segment began. */
  segmentStart = 0
  readError: string | undefined
  private chunks: Uint8Array[] | undefined
  /** The part of the payload that `chunks` holds. */
  private chunksStart = 0
  private chunksEnd = 0
  private reading = false

  constructor(
    readonly sending: Sending,
    readonly free: Free | undefined,
    private readonly wake: () => void,
  ) {
    this.readAhead()
  }

  /** How much could be written without waiting for the disk. */
  get readyBytes(): number {
    const { frame, length } = this.sending
    if (frame.payload instanceof Uint8Array || this.chunksEnd === frame.payload.length) {
      return length - this.sentBytes
    }
    return this.chunksEnd === 0 ? 0 : frame.head.length + this.chunksEnd - this.sentBytes
  }

  write(out: Output, length: number): void {
    const { head, payload, tail } = this.sending.frame
    const from = this.sentBytes - head.length
    const to = from + length
    out.bytes(head, this.sentBytes, this.sentBytes + length)
    if (payload instanceof Uint8Array) out.bytes(payload, from, to)
    else this.writeChunks(out, from, to)
    out.bytes(tail, from - payload.length, to - payload.length)
    this.segmentStart = this.sentBytes
    this.sentBytes += length
  }

  private writeChunks(out: Output, from: number, to: number): void {
    for (let chunk = this.chunks?.[0]; chunk !== undefined; chunk = this.chunks?.[0]) {
      out.bytes(chunk, from - this.chunksStart, to - this.chunksStart)
      if (to < this.chunksStart + chunk.length) break
      this.chunksStart += chunk.length
      this.chunks?.shift()
    }
    this.readAhead()
  }

  private readAhead(): void {
    const { payload } = this.sending.frame
    if (payload instanceof Uint8Array || this.reading || this.sending.finished) return
    if (this.chunksEnd < payload.length && (this.chunks?.length ?? 0) < 2) void this.read(payload)
  }

  private async read(payload: StreamedBytes): Promise<void> {
    const length = Math.min(CHUNK_BYTES, payload.length - this.chunksEnd)
    this.reading = true
    try {
      const chunk = await payload.read(this.chunksEnd, length)
      if (chunk.length !== length) throw new Error('It is shorter than its record says.')
      this.chunks ??= []
      this.chunks.push(chunk)
      this.chunksEnd += length
      this.reading = false
      this.readAhead()
    } catch (error) {
      this.readError = `The payload could not be read. ${messageOf(error)}`
    }
    this.wake()
  }
}
