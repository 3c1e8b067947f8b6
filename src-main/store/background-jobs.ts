import { diskFault, type Log } from './disk/disk-fault'

/** Background work whose failure loses nothing: it is logged, and closing waits for it. */
export class BackgroundJobs {
  private readonly running = new Set<Promise<void>>()

  constructor(private readonly log: Log) {}

  /** `action` completes "Cannot …". */
  async attempt(action: string, work: () => Promise<unknown>): Promise<void> {
    try {
      await work()
    } catch (error) {
      this.log('warn', diskFault(action, error).message)
    }
  }

  run(action: string, work: () => Promise<unknown>): void {
    const done = this.attempt(action, work).finally(() => this.running.delete(done))
    this.running.add(done)
  }

  async finish(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running)
  }
}
