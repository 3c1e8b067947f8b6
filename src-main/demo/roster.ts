import type { Duty } from './duties'

/** Does each duty when it is due. After a sleep it does a duty once, not once for each time missed. */
export class Roster {
  private readonly roundsDone = new Map<Duty, number>()
  private timer: NodeJS.Timeout | undefined
  private shift: Promise<void> = Promise.resolve()
  private stopped = false

  constructor(
    private readonly duties: readonly Duty[],
    private readonly startMs: number,
  ) {}

  /** Resolves when the duties of the first second are done. */
  start(): Promise<void> {
    return (this.shift = this.work())
  }

  async stop(): Promise<void> {
    this.stopped = true
    clearTimeout(this.timer)
    await this.shift
  }

  private async work(): Promise<void> {
    const second = (Date.now() - this.startMs) / 1000
    for (const duty of this.duties) {
      if (this.stopped) return
      if (second >= duty.firstSecond) await this.doIfDue(duty, second)
    }
    if (!this.stopped) this.timer = setTimeout(() => void this.start(), 1000 - (Date.now() % 1000))
  }

  private async doIfDue(duty: Duty, second: number): Promise<void> {
    const round = Math.floor((second - duty.firstSecond) / duty.everySeconds)
    if (this.roundsDone.get(duty) === round) return
    this.roundsDone.set(duty, round)
    await duty.run(round).catch((error: unknown) => duty.crew.report(error))
  }
}
