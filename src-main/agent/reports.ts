import { Reason, reasonWords, type StatusKind, type StatusReport } from '../bundle/admin-record'
import { BundleFlag } from '../bundle/bundle'
import { nodeOf, NULL_EID, type Eid } from '../bundle/eid'
import { formatId, parseId } from '../bundle/identity'
import { LIMITS } from '../bundle/limits'
import { FORMATS } from '../formats'
import type { Agent } from './agent'
import { has, isRecord, type Subject } from './held'

export const REPORT_FLAG: Readonly<Record<StatusKind, number>> = {
  received: BundleFlag.reportReceived,
  custody: BundleFlag.reportCustody,
  forwarded: BundleFlag.reportForwarded,
  delivered: BundleFlag.reportDelivered,
  deleted: BundleFlag.reportDeleted,
}

export const REPORT_FLAGS = Object.values(REPORT_FLAG).reduce((all, flag) => all | flag)

/** Status reports, out and in. RFC 5050 §6.1.1 and RFC 9171 §6.1.1. */
export class Reports {
  private second = 0
  private sentThisSecond = 0

  constructor(private readonly agent: Agent) {}

  /** One report with those of the statuses that the bundle asked to hear of. */
  send(subject: Subject, statuses: readonly StatusKind[], reason: number = Reason.none): void {
    if (!has(subject.header, REPORT_FLAGS)) return
    const asked = statuses.filter((status) => has(subject.header, REPORT_FLAG[status]))
    if (asked.length > 0 && this.mayAfford()) this.generate(subject, asked, reason)
  }

  /** RFC 9171 §5.6 step 4: here it is a block that asks. */
  unprocessedBlock(subject: Subject): void {
    if (this.mayAfford()) this.generate(subject, ['received'], Reason.blockUnsupported)
  }

  /** RFC 5050 §5.13: deleting a bundle in custody is always reported. */
  deleted(subject: Subject, reason: number, inCustody: boolean): void {
    if (inCustody) this.generate(subject, ['deleted'], reason)
    else this.send(subject, ['deleted'], reason)
  }

  /** Joins a report to its bundle's history, whether or not this node ever held the bundle. */
  received(report: StatusReport, reporter: Eid): void {
    const { chronicle, clock } = this.agent
    const bundleId = formatId(report.subject)
    for (const { status, timeMs } of report.assertions) {
      chronicle.append({
        bundleId,
        event: status,
        timeMs: clock.nowMs(),
        node: nodeOf(reporter),
        destination: '',
        peer: '',
        reason: report.reason === Reason.none ? '' : reasonWords(report.reason),
        reportedAtMs: timeMs ?? 0,
      })
      if (status === 'deleted' && report.reason !== Reason.none) {
        const message = `${nodeOf(reporter)} deleted ${bundleId}: ${reasonWords(report.reason)}.`
        this.agent.observer.notice({ kind: 'deleted', message })
      }
    }
  }

  private mayAfford(): boolean {
    const { settings, clock, room, observer } = this.agent
    if (!settings.statusReports) return false
    const second = Math.floor(clock.steadyMs() / 1000)
    if (second !== this.second) {
      this.second = second
      this.sentThisSecond = 0
    }
    if (++this.sentThisSecond === LIMITS.reportsPerSecond + 1) {
      const message = `Status reports beyond ${LIMITS.reportsPerSecond} a second were not sent.`
      observer.notice({ kind: 'deviation', message })
    }
    return this.sentThisSecond <= LIMITS.reportsPerSecond && !room.check(0, true)
  }

  private generate(subject: Subject, statuses: readonly StatusKind[], reason: number): void {
    const { delivery, transmission, clock, settings } = this.agent
    const { reportTo, format, source } = subject.header
    const identity = parseId(subject.id)
    if (!identity || isRecord(subject) || reportTo === NULL_EID || source === NULL_EID) return
    // This node's own events are in its history already.
    if (delivery.isLocal(reportTo) && !delivery.isWanted(reportTo)) return
    const timed = has(subject.header, BundleFlag.statusTime) || !this.timeIsOptional(subject)
    const timeMs = timed && settings.clock === 'accurate' ? clock.nowMs() : undefined
    const assertions = statuses.map((status) => ({ status, timeMs }))
    transmission.sendRecord(format, reportTo, {
      kind: 'status-report',
      assertions,
      reason,
      subject: { ...identity, source },
    })
  }

  private timeIsOptional({ header }: Subject): boolean {
    return has(FORMATS[header.format].abilities, BundleFlag.statusTime)
  }
}
