import {
  REDUNDANT_RECEPTION,
  signalReasonWords,
  Reason,
  type CustodyRun,
} from '../../bundle/admin-record'
import { BundleFlag, type Bundle, type FormatName } from '../../bundle/bundle'
import { nodeOf, type Eid } from '../../bundle/eid'
import { parseId } from '../../bundle/identity'
import { FORMATS } from '../../formats'
import type { Agent } from '../agent'
import { has, type Subject } from '../held'
import type { Alarm } from '../tasks'

const GATHER_MS = 50
/** Few enough to fit one small datagram. */
const RUNS_PER_SIGNAL = 48

type Custodial = Pick<Bundle, 'custodians' | 'custodyTag'>

/** Custody signals going out. RFC 5050 §6.1.2, and the compressed signal of CCSDS 734.6. */
export class Signals {
  /** A crash loses these, and the custodian's timer makes up for it. */
  private readonly gathered = new Map<Eid, { format: FormatName; runs: CustodyRun[] }>()
  private readonly alarm: Alarm

  constructor(private readonly agent: Agent) {
    this.alarm = agent.tasks.alarm(() => this.flush())
  }

  refuse(subject: Subject, bundle: Custodial, reason: number): void {
    if (!has(subject.header, BundleFlag.custodyRequested) || this.agent.room.check(0, true)) return
    this.send(subject, bundle, false, reason)
  }

  send(subject: Subject, bundle: Custodial, succeeded: boolean, reason: number): void {
    const { transmission, chronicle, clock, delivery } = this.agent
    const { format, source, destination } = subject.header
    const identity = parseId(subject.id)
    const accepted = succeeded || reason === REDUNDANT_RECEPTION
    const why = reason === Reason.none ? 'by policy' : signalReasonWords(reason)
    const words = succeeded ? 'accepted' : `${accepted ? 'accepted' : 'refused'}: ${why}`
    for (const custodian of new Set(bundle.custodians)) {
      if (!identity || delivery.isLocal(custodian)) continue
      chronicle.record(subject, 'signal-sent', nodeOf(custodian), words)
      if (FORMATS[format].abilities.custodySignals === 'by-identity') {
        const signal = {
          succeeded,
          reason,
          timeMs: clock.nowMs(),
          subject: { ...identity, source },
        }
        transmission.sendRecord(format, custodian, { kind: 'custody-signal', ...signal })
      } else if (bundle.custodyTag) {
        const { sequenceId, sequenceNumber: first } = bundle.custodyTag
        const sequence = sequenceId === 0 ? destination : sequenceId
        this.gather(format, custodian, { accepted, sequence, first, count: 1 })
      }
    }
  }

  flush(): void {
    for (const custodian of [...this.gathered.keys()]) this.flushFor(custodian)
  }

  private gather(format: FormatName, custodian: Eid, run: CustodyRun): void {
    const runs = this.gathered.get(custodian)?.runs ?? []
    this.gathered.set(custodian, { format, runs })
    const last = runs.at(-1)
    const continues =
      last?.accepted === run.accepted &&
      last.sequence === run.sequence &&
      typeof last.first === 'number' &&
      last.first + Number(last.count) === run.first
    if (continues) runs[runs.length - 1] = { ...last, count: Number(last.count) + 1 }
    else runs.push(run)
    if (runs.length >= RUNS_PER_SIGNAL) this.flushFor(custodian)
    else this.alarm.setIn(GATHER_MS)
  }

  private flushFor(custodian: Eid): void {
    const pending = this.gathered.get(custodian)
    if (!pending) return
    this.gathered.delete(custodian)
    const signal = { kind: 'compressed-custody-signal', runs: pending.runs } as const
    this.agent.transmission.sendRecord(pending.format, custodian, signal)
  }
}
