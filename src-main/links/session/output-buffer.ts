const SLAB_BYTES = 64 * 1024
/** Below this, a copy costs less than one more buffer in the write. */
const COPY_BYTES = 4096
const TWO_32 = 2 ** 32

/** Gathers everything for one write. Small things share a slab; large ones are not copied. */
export class OutputBuffer {
  length = 0
  private pieces: Uint8Array[] = []
  private slab = Buffer.alloc(0)
  private start = 0
  private at = 0

  u8(value: number): this {
    this.reserve(1)
    this.slab[this.at++] = value
    return this
  }

  u16(value: number): this {
    return this.u8(value >>> 8).u8(value & 0xff)
  }

  u32(value: number): this {
    this.reserve(4)
    const { slab, at } = this
    slab[at] = value >>> 24
    slab[at + 1] = value >>> 16
    slab[at + 2] = value >>> 8
    slab[at + 3] = value
    this.at += 4
    return this
  }

  u64(value: number): this {
    return this.u32(Math.floor(value / TWO_32)).u32(value >>> 0)
  }

  /** Adds the part of `bytes` from `from` to `to`; either may lie outside it. */
  bytes(bytes: Uint8Array, from = 0, to = bytes.length): this {
    const length = Math.min(to, bytes.length) - Math.max(from, 0)
    if (length <= 0) return this
    const part = length === bytes.length ? bytes : bytes.subarray(Math.max(from, 0), to)
    if (length < COPY_BYTES) {
      this.reserve(length)
      this.slab.set(part, this.at)
      this.at += length
    } else {
      this.cut()
      this.pieces.push(part)
      this.length += length
    }
    return this
  }

  take(): Uint8Array[] {
    this.cut()
    const { pieces } = this
    this.pieces = []
    this.length = 0
    return pieces
  }

  private reserve(length: number): void {
    this.length += length
    if (this.at + length <= this.slab.length) return
    this.cut()
    // The slab starts small, since many sessions send nothing after SESS_INIT.
    const slabBytes = Math.min(SLAB_BYTES, 256 + length + 4 * this.slab.length)
    this.slab = Buffer.allocUnsafe(slabBytes)
    this.start = this.at = 0
  }

  private cut(): void {
    if (this.at > this.start) this.pieces.push(this.slab.subarray(this.start, this.at))
    this.start = this.at
  }
}
