const SPAN_MS = 5000
const SAMPLE_MS = 250
/** On a slow link one chunk takes seconds, so the rate spans at least this many samples. */
const FEWEST_SAMPLES = 4

/** The rate of one transfer over the last few seconds. Times are steady ones. */
export class RateMeter {
  private readonly samples: { atMs: number; totalBytes: number }[] = []
  private totalBytes = 0
  private lastMs = 0

  count(bytes: number, nowMs: number): void {
    const { samples } = this
    this.totalBytes += bytes
    this.lastMs = nowMs
    if (nowMs - (samples.at(-1)?.atMs ?? -Infinity) < SAMPLE_MS) return
    samples.push({ atMs: nowMs, totalBytes: this.totalBytes })
    while (samples.length > FEWEST_SAMPLES && nowMs - (samples[1]?.atMs ?? nowMs) >= SPAN_MS) {
      samples.shift()
    }
  }

  /** Zero until two counts lie apart. It falls once the next count is overdue. */
  bytesPerSecond(nowMs: number): number {
    const [first, second] = this.samples
    if (!first || !second) return 0
    const spanMs = this.lastMs - first.atMs
    const overdueMs = Math.max(0, nowMs - this.lastMs - spanMs / (this.samples.length - 1))
    if (overdueMs > 2 * Math.max(spanMs, SPAN_MS)) return 0
    return Math.round((1000 * (this.totalBytes - first.totalBytes)) / (spanMs + overdueMs))
  }
}
