import { uptime } from 'node:os'
import type { Clock, Timer } from '../bundle/clock'

const LONGEST_TIMEOUT_MS = 2 ** 31 - 1
/** Less than this is the ordinary drift and correction of a clock. */
const TOLERANCE_MS = 2000

/** The three clocks of a computer. Only `uptimeMs` is sure to count time spent asleep. */
export interface TimeSources {
  wallMs(): number
  monotonicMs(): number
  uptimeMs(): number
}

const SYSTEM: TimeSources = {
  wallMs: () => Date.now(),
  monotonicMs: () => performance.now(),
  uptimeMs: () => uptime() * 1000,
}

interface Pending {
  readonly dueMs: number
  readonly task: () => void
  timeout?: NodeJS.Timeout
}

/**
 * The real clock. It tells sleep from a changed wall clock, and holds a change back until
 * `takeJump`, so that the agent never sees the new time before it is told of the jump.
 */
export class SystemClock implements Clock {
  private sleptMs = 0
  /** The last wall time found true. A busy node asks hundreds of times in that millisecond. */
  private checkedWallMs = NaN
  private wallAheadMs: number
  private uptimeAheadMs: number
  private readonly pending = new Set<Pending>()

  constructor(private readonly sources: TimeSources = SYSTEM) {
    this.wallAheadMs = sources.wallMs() - sources.monotonicMs()
    this.uptimeAheadMs = sources.uptimeMs() - sources.monotonicMs()
  }

  steadyMs(): number {
    return this.sources.monotonicMs() + this.sleptMs
  }

  nowMs(): number {
    const wallMs = this.sources.wallMs()
    if (wallMs === this.checkedWallMs) return wallMs
    const agrees = Math.abs(wallMs - this.steadyMs() - this.wallAheadMs) <= TOLERANCE_MS
    this.checkedWallMs = agrees ? wallMs : NaN
    if (agrees) return wallMs
    this.countSleep()
    return Math.round(this.steadyMs() + this.wallAheadMs)
  }

  /** How far the wall clock has been changed since the last call. */
  takeJump(): number {
    this.countSleep()
    const byMs = this.sources.wallMs() - this.steadyMs() - this.wallAheadMs
    this.wallAheadMs += byMs
    return Math.abs(byMs) > TOLERANCE_MS ? Math.round(byMs) : 0
  }

  after(delayMs: number, task: () => void): Timer {
    if (delayMs <= 0) {
      const immediate = setImmediate(task)
      return { cancel: () => clearImmediate(immediate) }
    }
    const timer: Pending = { dueMs: this.steadyMs() + delayMs, task }
    this.pending.add(timer)
    this.arm(timer)
    return {
      cancel: () => {
        clearTimeout(timer.timeout)
        this.pending.delete(timer)
      },
    }
  }

  private arm(timer: Pending): void {
    const leftMs = Math.ceil(timer.dueMs - this.steadyMs())
    const ring = (): void => {
      if (timer.dueMs > this.steadyMs()) return this.arm(timer)
      this.pending.delete(timer)
      timer.task()
    }
    clearTimeout(timer.timeout)
    timer.timeout = setTimeout(ring, Math.min(Math.max(0, leftMs), LONGEST_TIMEOUT_MS))
  }

  private countSleep(): void {
    const sleptMs = this.sources.uptimeMs() - this.sources.monotonicMs() - this.uptimeAheadMs
    if (sleptMs <= TOLERANCE_MS) return
    this.uptimeAheadMs += sleptMs
    this.sleptMs += sleptMs
    for (const timer of this.pending) this.arm(timer)
  }
}
