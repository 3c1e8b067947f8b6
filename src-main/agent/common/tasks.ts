import type { Clock, Timer } from '../../bundle/clock'
import type { Observer } from '../ports'

const ITEMS_PER_TURN = 2000

/** One timer for a recurring job. If it is set several times, the earliest time counts. */
export class Alarm {
  private timer: Timer | undefined
  private dueMs = Infinity

  constructor(
    private readonly tasks: Tasks,
    private readonly job: () => void,
  ) {}

  setIn(delayMs: number): void {
    const dueMs = this.tasks.clock.steadyMs() + Math.max(0, delayMs)
    if (dueMs >= this.dueMs) return
    this.timer?.cancel()
    this.dueMs = dueMs
    this.timer = this.tasks.after(Math.max(0, delayMs), () => {
      this.clear()
      this.job()
    })
  }

  clear(): void {
    this.timer?.cancel()
    this.timer = undefined
    this.dueMs = Infinity
  }
}

/** The agent's timers and background work, so that stopping leaves none behind. */
export class Tasks {
  stopped = false
  private readonly timers = new Set<Timer>()
  private readonly running = new Set<Promise<void>>()

  constructor(
    readonly clock: Clock,
    private readonly observer: Observer,
  ) {}

  after(delayMs: number, job: () => void): Timer {
    if (this.stopped) return { cancel: () => undefined }
    const timer = this.clock.after(delayMs, () => {
      this.timers.delete(timer)
      job()
    })
    this.timers.add(timer)
    return {
      cancel: () => {
        timer.cancel()
        this.timers.delete(timer)
      },
    }
  }

  alarm(job: () => void): Alarm {
    return new Alarm(this, job)
  }

  /** Gives each object an alarm of its own, which is made when it is first asked for. */
  alarmForEach<T extends object>(job: (owner: T) => void): (owner: T) => Alarm {
    const alarms = new WeakMap<T, Alarm>()
    return (owner) => {
      let alarm = alarms.get(owner)
      if (!alarm) alarms.set(owner, (alarm = this.alarm(() => job(owner))))
      return alarm
    }
  }

  background(work: Promise<unknown>): void {
    const settled: Promise<void> = work
      .catch((error: unknown) => this.observer.failed(error))
      .then(() => void this.running.delete(settled))
    this.running.add(settled)
  }

  /** Lets the event loop run. */
  nextTurn(): Promise<void> {
    return new Promise((resolve) => this.clock.after(0, resolve))
  }

  /** Works through a long list without holding up the event loop. `visit` gives false to stop. */
  async inTurns<T>(items: readonly T[], visit: (item: T) => unknown): Promise<void> {
    for (let start = 0; start < items.length; start += ITEMS_PER_TURN) {
      if (start > 0) await this.nextTurn()
      if (this.stopped) return
      for (const item of items.slice(start, start + ITEMS_PER_TURN)) {
        if (visit(item) === false) return
      }
    }
  }

  async stop(): Promise<void> {
    this.stopped = true
    for (const timer of this.timers) timer.cancel()
    this.timers.clear()
    await Promise.all(this.running)
  }
}
