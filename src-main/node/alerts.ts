import type { Notice } from '../agent/ports'
import type { Alert } from '../api/contract'
import type { Clock } from '../bundle/clock'
import type { EventLog } from '../store/node-files/event-log'

type Cause = Pick<Alert, 'severity' | 'about' | 'message'>

const NOTICES: Record<Notice['kind'], Pick<Alert, 'severity' | 'about'>> = {
  deleted: { severity: 'critical', about: 'timelines' },
  damaged: { severity: 'critical', about: 'timelines' },
  refused: { severity: 'critical', about: 'settings' },
  malformed: { severity: 'serious', about: 'links' },
  delivery: { severity: 'serious', about: 'registrations' },
  deviation: { severity: 'caution', about: 'links' },
  clock: { severity: 'caution', about: 'settings' },
}

const LOG_LINES_PER_SECOND = 10

interface Entry {
  alert: Alert
  /** For things that happened, how many times. A standing condition has none. */
  count: number | undefined
}

/** What an operator should look at. An event stays until acknowledged, a condition while it holds. */
export class Alerts {
  revision = 0
  private readonly entries = new Map<string, Entry>()
  private fresh: Alert[] = []
  private second = 0
  private linesThisSecond = 0

  constructor(
    private readonly clock: Clock,
    private readonly log: EventLog,
  ) {}

  list(): Alert[] {
    return [...this.entries.values()].map((entry) => entry.alert)
  }

  /** The alerts raised since the last call. */
  takeFresh(): Alert[] {
    return this.fresh.splice(0)
  }

  notice({ kind, message }: Notice): void {
    this.happened(kind, { ...NOTICES[kind], message })
  }

  happened(id: string, cause: Cause): void {
    const count = (this.entries.get(id)?.count ?? 0) + 1
    const more = count > 1 ? ` (The latest of ${count}.)` : ''
    this.put(id, { ...cause, message: cause.message + more }, count)
    const second = Math.floor(this.clock.steadyMs() / 1000)
    this.linesThisSecond = second === this.second ? this.linesThisSecond + 1 : 1
    this.second = second
    if (this.linesThisSecond <= LOG_LINES_PER_SECOND) this.log.write('warn', cause.message)
  }

  /** Replaces all standing conditions. */
  setConditions(conditions: ReadonlyMap<string, Cause>): void {
    for (const [id, { count }] of this.entries) {
      if (count === undefined && !conditions.has(id) && this.entries.delete(id)) this.revision++
    }
    for (const [id, cause] of conditions) {
      const known = this.entries.get(id)?.alert
      if (!known) this.log.write('warn', cause.message)
      if (known?.message !== cause.message) this.put(id, cause, undefined)
    }
  }

  acknowledge(id: string): Alert | undefined {
    const entry = this.entries.get(id)
    if (!entry) return undefined
    if (entry.count === undefined) entry.alert = { ...entry.alert, acknowledged: true }
    else this.entries.delete(id)
    this.revision++
    return entry.alert
  }

  private put(id: string, cause: Cause, count: number | undefined): void {
    const known = this.entries.get(id)?.alert
    const same = known?.severity === cause.severity ? known : undefined
    const sinceMs = same?.sinceMs ?? this.clock.nowMs()
    const alert = { id, ...cause, sinceMs, acknowledged: same?.acknowledged ?? false }
    this.entries.set(id, { alert, count })
    if (!same) this.fresh = [...this.fresh.filter((other) => other.id !== id), alert]
    this.revision++
  }
}
