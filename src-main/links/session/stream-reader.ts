import type { MessageSink, ReadMessage } from './session-codec'

/** Cuts a byte stream into messages and segment data, wherever the reads happen to end. */
export class StreamReader {
  private dataBytesLeft = 0
  private stopped = false
  /** The start of a message that the last read cut short. */
  private carry = Buffer.alloc(64)
  private carriedBytes = 0
  private neededBytes = 0

  constructor(
    private readonly readMessage: ReadMessage,
    private readonly sink: MessageSink,
  ) {}

  /** For the sink to call when it is given a segment. */
  expectData(length: number): void {
    this.dataBytesLeft = length
  }

  stop(): void {
    this.stopped = true
  }

  push(chunk: Buffer): void {
    let at = 0
    while (at < chunk.length && !this.stopped) {
      if (this.dataBytesLeft > 0) at = this.passData(chunk, at)
      else if (this.neededBytes > 0) at = this.completeMessage(chunk, at)
      else {
        const length = this.readMessage(chunk, at, chunk.length, this.sink)
        if (length < 0) this.neededBytes = -length
        else at += length
      }
    }
  }

  private passData(chunk: Buffer, at: number): number {
    const end = Math.min(chunk.length, at + this.dataBytesLeft)
    this.dataBytesLeft -= end - at
    this.sink.data(chunk, at, end)
    return end
  }

  private completeMessage(chunk: Buffer, at: number): number {
    if (this.neededBytes > this.carry.length) {
      this.carry = Buffer.concat([this.carry], 2 * this.neededBytes)
    }
    const end = Math.min(chunk.length, at + this.neededBytes - this.carriedBytes)
    this.carriedBytes += chunk.copy(this.carry, this.carriedBytes, at, end)
    if (this.carriedBytes < this.neededBytes) return end
    const length = this.readMessage(this.carry, 0, this.carriedBytes, this.sink)
    if (length < 0) this.neededBytes = -length
    else this.neededBytes = this.carriedBytes = 0
    return end
  }
}
