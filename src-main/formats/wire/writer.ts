import type { Crc } from './crc'

/** Bytes written in order. Its memory comes from Buffer's pool, which is far cheaper than new. */
export class Writer {
  length = 0
  private crcAt = -1
  private buffer: Buffer

  constructor(capacity = 64) {
    this.buffer = Buffer.allocUnsafe(capacity)
  }

  private reserve(count: number): number {
    const start = this.length
    this.length += count
    if (this.length > this.buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.length, this.buffer.length * 2))
      larger.set(this.buffer)
      this.buffer = larger
    }
    return start
  }

  private place(start: number, sizeBytes: number, value: number): void {
    for (let index = 0; index < sizeBytes; index++) {
      this.buffer[start + index] = value >>> (8 * (sizeBytes - 1 - index))
    }
  }

  byte(value: number): void {
    const at = this.reserve(1)
    this.buffer[at] = value
  }

  bytes(run: Uint8Array): void {
    const at = this.reserve(run.length)
    this.buffer.set(run, at)
  }

  /** Up to four bytes in network order. */
  bigEndian(sizeBytes: number, value: number): void {
    this.place(this.reserve(sizeBytes), sizeBytes, value)
  }

  /** Writes zeros, for `fillCrc` to replace. */
  crcField(crc: Crc): void {
    this.crcAt = this.length
    this.bigEndian(crc.sizeBytes, 0)
  }

  /** The value defaults to the CRC of everything written. */
  fillCrc(crc: Crc, value = crc.update(0, this.buffer, 0, this.length)): void {
    this.place(this.crcAt, crc.sizeBytes, value)
  }

  /** A view of what has been written. */
  view(start = 0, end = this.length): Uint8Array {
    return end - start === this.buffer.length ? this.buffer : this.buffer.subarray(start, end)
  }
}

export function written(write: (writer: Writer) => void): Uint8Array {
  const writer = new Writer()
  write(writer)
  return writer.view()
}
