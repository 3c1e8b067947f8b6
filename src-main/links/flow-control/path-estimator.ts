import type { Pacer } from './pacer'

/** The target queueing delay on top of the round trip. An urgent bundle waits behind it. */
const QUEUE_MS = 250
/** Two small chunks: enough to keep the slowest link busy. */
const LEAST_BYTES = 2 * 1024
/** An acknowledgement covers a whole chunk, so one more than the path holds must be in flight. */
const SLACK_BYTES = 1024
const MOST_BYTES = 64 * 1024 * 1024
const LONGEST_ROUND_TRIP_MS = 10_000
const GROWTH = 4
const BURST_GROWTH = 16
/** Gaps between acknowledgements shorter than this are jitter, and say nothing of the rate. */
const JITTER_MS = 20
const TWO_WAY_MS = 10_000
const ROUNDS_REMEMBERED = 6
const PROBE_GAIN = 2

/** One acknowledgement. */
export interface Sample {
  readonly sentAtMs: number
  /** The bytes in flight when the transfer was queued, plus its own acknowledged bytes. */
  readonly flightBytes: number
  readonly newBytes: number
  /** Nothing was in flight ahead of the transfer, and this is its first acknowledgement. */
  readonly alone: boolean
}

/**
 * Estimates the rate while both ends send. A delay could then come from either end's queue, so the
 * best recent rate is kept, and doubled now and then to probe for more capacity.
 */
class TwoWayRate {
  /** The best rate of each of the last round trips, in bytes a millisecond, the latest last. */
  private readonly rates = [0]
  private roundStartMs = 0
  private lastRoundMs = 0
  private roundsToProbe = 0

  get bytesPerMs(): number {
    return Math.max(...this.rates) * (this.roundsToProbe === 0 ? PROBE_GAIN : 1)
  }

  count({ sentAtMs, flightBytes }: Sample, nowMs: number): void {
    const { rates } = this
    // Acknowledgements bunch as the neighbour's queue drains, but the bytes left no faster for that.
    const bytesPerMs = flightBytes / Math.max(nowMs - sentAtMs, this.lastRoundMs, JITTER_MS)
    const best = rates.pop() ?? 0
    if (sentAtMs < this.roundStartMs) return void rates.push(Math.max(best, bytesPerMs))
    const gained = best > 1.25 * Math.max(0, ...rates)
    // The wait differs from time to time, so that the two ends do not probe in step.
    const wait = this.roundsToProbe > 0 ? this.roundsToProbe - 1 : 2 + (Math.floor(nowMs) % 3)
    this.roundsToProbe = gained ? 0 : wait
    this.roundStartMs = nowMs
    this.lastRoundMs = nowMs - sentAtMs
    if (rates.push(best, bytesPerMs) > ROUNDS_REMEMBERED) rates.shift()
  }
}

/**
 * Estimates from the acknowledgements how many bytes should be in flight: the bandwidth-delay
 * product and a little more. That fills a fast, long path, and queues little on a slow one.
 */
export class PathEstimator {
  /** Undefined until the first acknowledgement. */
  roundTripMs: number | undefined
  private readonly twoWayRate = new TwoWayRate()
  private twoWayUntilMs = -Infinity
  private heardBytes = 0
  /** The last acknowledgement that met no queue, and the bytes confirmed since. */
  private burstAtMs = -Infinity
  private burstBytes = 0

  constructor(
    private readonly pacer: Pacer,
    public flightBytes = LEAST_BYTES,
  ) {}

  /** How much of `bytes` in flight is waiting in queues, which the path drains in `QUEUE_MS`. */
  queuedShareOf(bytes: number): number {
    return (bytes * QUEUE_MS) / this.spanMs
  }

  /** Traffic is two-way only past `SLACK_BYTES`, as a few signals and reports cause no queue. */
  neighbourSent(bytes: number): void {
    if ((this.heardBytes += bytes) < SLACK_BYTES) return
    this.heardBytes = 0
    this.twoWayUntilMs = this.pacer.steadyMs() + TWO_WAY_MS
  }

  measure(sample: Sample): void {
    const { sentAtMs, flightBytes, newBytes, alone } = sample
    const nowMs = this.pacer.steadyMs()
    const tookMs = Math.max(nowMs - sentAtMs, 0.01)
    const twoWay = nowMs < this.twoWayUntilMs
    if ((alone && !twoWay) || tookMs < (this.roundTripMs ?? Infinity)) {
      this.roundTripMs = Math.min(tookMs, LONGEST_ROUND_TRIP_MS + 2 * this.pacer.lightTimeMs)
    }
    const { spanMs } = this
    const queued = tookMs - (this.roundTripMs ?? 0) >= QUEUE_MS / 2
    // With little queued the window at least doubles, or a long path would take minutes to fill.
    const share = Math.min(GROWTH, Math.max(queued ? 0 : 2, spanMs / tookMs))
    const burstRate = this.burstRate(nowMs, newBytes, queued)
    if (twoWay) this.twoWayRate.count(sample, nowMs)
    // With two-way traffic, the acknowledgements also wait in the neighbour's queue.
    const ratedBytes = twoWay
      ? Math.min(this.twoWayRate.bytesPerMs * (spanMs + QUEUE_MS), GROWTH * flightBytes)
      : Math.min(burstRate * spanMs, BURST_GROWTH * flightBytes)
    const fittingBytes = Math.max(flightBytes * share, ratedBytes) + SLACK_BYTES
    const leastBytes = share < 1 ? LEAST_BYTES : this.flightBytes
    this.flightBytes = Math.max(Math.min(MOST_BYTES, fittingBytes), leastBytes)
  }

  private get spanMs(): number {
    return (this.roundTripMs ?? 0) + QUEUE_MS
  }

  /**
   * The acknowledgements of a burst come at the path's own rate. They are timed from one that was
   * not delayed, since those that bunch behind a late one would seem faster than the path.
   */
  private burstRate(nowMs: number, newBytes: number, queued: boolean): number {
    const sinceMs = nowMs - this.burstAtMs
    if (!queued && sinceMs > QUEUE_MS) {
      this.burstAtMs = nowMs
      return (this.burstBytes = 0)
    }
    this.burstBytes += newBytes
    return sinceMs > this.spanMs ? 0 : this.burstBytes / (sinceMs + JITTER_MS)
  }
}
