import type { DemoTask } from './tasks'

/** Runs each task when it is due. After a sleep, a task runs once however often it was missed. */
export class TaskScheduler {
  private readonly roundsDone = new Map<DemoTask, number>()
  private timer: NodeJS.Timeout | undefined
  private shift: Promise<void> = Promise.resolve()
  private stopped = false

  constructor(
    private readonly tasks: readonly DemoTask[],
    private readonly startMs: number,
  ) {}

  /** Resolves when the tasks of the first second are done. */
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
    for (const task of this.tasks) {
      if (this.stopped) return
      if (second >= task.firstSecond) await this.doIfDue(task, second)
    }
    if (!this.stopped) this.timer = setTimeout(() => void this.start(), 1000 - (Date.now() % 1000))
  }

  private async doIfDue(task: DemoTask, second: number): Promise<void> {
    const round = Math.floor((second - task.firstSecond) / task.everySeconds)
    if (this.roundsDone.get(task) === round) return
    this.roundsDone.set(task, round)
    await task.run(round).catch((error: unknown) => task.client.report(error))
  }
}
