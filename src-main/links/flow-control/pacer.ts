const SMALLEST_SHARE_BYTES = 256
const SHARE_SECONDS = 0.02

/** A token bucket that may go into debt, so that a datagram never has to be cut. */
export class Pacer {
  bytesPerSecond = Infinity
  /** The one-way light time, from the contact plan. */
  lightTimeMs = 0
  private creditBytes = 0
  private creditedMs: number

  /** `burstMs` is how much unused time can be made up for at once. */
  constructor(
    private readonly burstMs: number,
    readonly steadyMs = (): number => performance.now(),
  ) {
    this.creditedMs = steadyMs()
  }

  /** The least that is worth writing at once. */
  get shareBytes(): number {
    return Math.max(SMALLEST_SHARE_BYTES, Math.floor(this.bytesPerSecond * SHARE_SECONDS))
  }

  /** Zero when something may be sent now. */
  waitMs(): number {
    if (this.bytesPerSecond === Infinity) return 0
    const nowMs = this.steadyMs()
    const bytesPerMs = this.bytesPerSecond / 1000
    const earnedBytes = (nowMs - this.creditedMs) * bytesPerMs
    this.creditBytes = Math.min(this.creditBytes + earnedBytes, this.burstMs * bytesPerMs)
    this.creditedMs = nowMs
    // A long wait is taken in steps, since the rate may rise meanwhile.
    return this.creditBytes >= 0 ? 0 : Math.min(1000, Math.ceil(-this.creditBytes / bytesPerMs))
  }

  spend(bytes: number): void {
    if (this.bytesPerSecond !== Infinity) this.creditBytes -= bytes
  }
}
