export const START_MS = Date.UTC(2026, 5, 1)

/** Lets every promise that can settle do so. */
const drain = () => new Promise((resolve) => setImmediate(resolve))

/** Time that passes only when a test says so. */
export class VirtualTime {
  elapsedMs = 0
  private timers = []

  after(delayMs, task) {
    const timer = { dueMs: this.elapsedMs + delayMs, task, cancel: () => (timer.task = undefined) }
    this.timers.splice(this.timers.findLastIndex((it) => it.dueMs <= timer.dueMs) + 1, 0, timer)
    return timer
  }

  /** Runs every timer due within this long, or until the condition holds. */
  async run(forMs, until = () => false) {
    const endMs = this.elapsedMs + forMs
    await drain()
    while (!until() && this.timers[0]?.dueMs <= endMs) {
      const { dueMs, task } = this.timers.shift()
      if (!task) continue
      this.elapsedMs = dueMs
      task()
      if (this.timers[0]?.dueMs !== dueMs) await drain()
    }
    await drain()
    if (!until()) this.elapsedMs = endMs
  }

  /** Runs until a promise settles, and gives its value. */
  async settle(promise) {
    let settled = false
    const mark = () => (settled = true)
    promise.then(mark, mark)
    await this.run(60_000, () => settled)
    if (!settled) throw new Error('It did not settle within a minute of virtual time.')
    return promise
  }
}

/** One run of one node: its wall clock is off by `skewMs`, and its timers die with it. */
export class NodeClock {
  dead = false

  constructor(
    private readonly time: VirtualTime,
    public skewMs = 0,
  ) {}

  nowMs() {
    return START_MS + Math.floor(this.time.elapsedMs) + this.skewMs
  }

  steadyMs() {
    return this.time.elapsedMs
  }

  after(delayMs, task) {
    return this.time.after(delayMs, () => this.dead || task())
  }
}
