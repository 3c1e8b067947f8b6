import {
  Reason,
  REDUNDANT_RECEPTION,
  signalReasonWords,
  type CompressedCustodySignal,
  type CustodySignal,
} from '../../bundle/admin-record'
import { DTN_EPOCH_MS, type Bundle } from '../../bundle/bundle'
import { isSingleton, nodeOf, NULL_EID, type Eid } from '../../bundle/eid'
import { matchesEid } from '../../bundle/eid-pattern'
import { Fault } from '../../bundle/fault'
import { formatId, parseId, wholeId } from '../../bundle/identity'
import { protectedNumbers, isIn } from '../../formats/common/protection'
import type { CustodyNote } from '../../store/metadata'
import type { Agent } from '../agent'
import { firstGap, NO_RANGES, withRange } from '../../bundle/ranges'
import { SortedList } from '../collections/sorted-list'
import { Counter } from '../counter'
import type { Held } from '../held'
import type { Intake } from '../retention'

const SEQUENCE_ID_KEY = 'custody-sequence-id'
const DISMISSALS_KEPT = 8

function numberOf(held: Held): number {
  return Number(held.notes?.custody?.tag.sequenceNumber ?? 0)
}

function dismissedBy(custody: CustodyNote | undefined): readonly Eid[] | undefined {
  const { dismissed, attempts = 0 } = custody ?? {}
  return dismissed && attempts < dismissed.untilAttempts ? dismissed.nodes : undefined
}

/** Only a bundle on its way onward can be taken over, and not by a node that has since let go. */
function mayBeTakenBy({ outlet, notes }: Held, signaller: Eid): boolean {
  return outlet !== undefined && !dismissedBy(notes?.custody)?.includes(nodeOf(signaller))
}

/** A relay may not change a block that BPSec covers, so no signal would ever come to it. */
function hasFixedCustodian({ blocks }: Bundle): boolean {
  const fixed = protectedNumbers(blocks)
  return blocks.some((block) => block.role === 'custodian' && isIn(fixed, block))
}

/** RFC 5050 §5.10 to §5.12, and CCSDS 734.6 for `bpv7`: taking custody and letting it go. */
export class Custody {
  /** Every bundle in custody, in the order taken. */
  readonly held = new SortedList<Held>((a, b) => numberOf(a) - numberOf(b) || a.serial - b.serial)
  private readonly numbers: Counter
  private sequenceId: number | undefined

  constructor(private readonly agent: Agent) {
    this.numbers = new Counter(agent.store, 'custody-sequence')
    const saved = agent.store.getValue(SEQUENCE_ID_KEY)
    if (typeof saved === 'number') this.sequenceId = saved
  }

  newNote(from: readonly Eid[]): CustodyNote {
    if (this.sequenceId === undefined) {
      // From the clock, so that a node with a new data folder does not repeat old numbers.
      this.sequenceId = Math.max(1, Math.floor((this.agent.clock.nowMs() - DTN_EPOCH_MS) / 1000))
      this.agent.store.putValue(SEQUENCE_ID_KEY, this.sequenceId)
    }
    const tag = { sequenceNumber: this.numbers.next(), sequenceId: this.sequenceId }
    return { from, tag, attempts: 0 }
  }

  index(held: Held): void {
    this.held.add(held)
  }

  unindex(held: Held): void {
    this.held.delete(held)
  }

  /** RFC 5050 §5.2 step 1: custody at the source is required, not merely asked for. */
  checkAtSource(destination: Eid): Fault | undefined {
    if (!isSingleton(destination)) {
      return new Fault(
        'invalid',
        `Custody needs one destination, and ${destination} is a group.`,
        'custody',
      )
    }
    const message =
      'Refused, depleted storage: there is less room than custody.minFreeBytes asks for.'
    return this.hasRoom() ? undefined : new Fault('depleted-storage', message, 'custody')
  }

  /** Accepts or refuses; the destination always accepts. Follow it with `announce`. */
  consider(arrival: Intake, local: boolean): CustodyNote | undefined {
    const { bundle, header } = arrival
    if (!isSingleton(header.destination) || header.source === NULL_EID) return undefined
    if (!local && !(this.welcomes(header.source) && this.hasRoom())) return undefined
    if (!local && hasFixedCustodian(bundle)) return undefined
    this.agent.chronicle.record(arrival, 'custody', bundle.custodians.join(', '))
    return this.newNote(bundle.custodians)
  }

  /** Tells the current custodians what `consider` decided. */
  announce(arrival: Intake): void {
    const { signals } = this.agent
    const { bundle, header, notes } = arrival
    if (notes?.custody) return signals.send(arrival, bundle, true, Reason.none)
    if (!isSingleton(header.destination)) return
    const reason = this.welcomes(header.source) ? Reason.depletedStorage : Reason.none
    signals.refuse(arrival, bundle, reason)
  }

  /** RFC 5050 §5.6 step 4. `original` is true for a bundle that has already been delivered. */
  redundant(arrival: Omit<Intake, 'frame'>, original: Held | true): void {
    const { signals, delivery } = this.agent
    const { bundle } = arrival
    if (!delivery.isLocal(arrival.header.destination)) {
      const custody = original === true ? undefined : original.notes?.custody
      if (original === true || !custody) return
      // It may have come round a loop from a node whose acceptance is still on its way here. If
      // that node let go now and this one on that signal, nobody would hold the bundle.
      const sent = this.hasSent(original)
      const sameCustodians = bundle.custodians.every((node) => custody.from.includes(node))
      if (sent && !sameCustodians) return signals.refuse(arrival, bundle, Reason.noRoute)
      const nodes = [
        ...new Set([...(dismissedBy(custody) ?? []), ...bundle.custodians.map(nodeOf)]),
      ]
      const untilAttempts = custody.attempts + (original.state === 'sending' ? 2 : 1)
      const dismissed = { nodes: nodes.slice(-DISMISSALS_KEPT), untilAttempts }
      this.agent.retention.annotate(original, { custody: { ...custody, dismissed } })
    }
    signals.refuse(arrival, bundle, REDUNDANT_RECEPTION)
  }

  signalled(signal: CustodySignal, from: Eid): void {
    const { holdings } = this.agent
    const id = formatId(signal.subject)
    const accepted = signal.succeeded || signal.reason === REDUNDANT_RECEPTION
    const words = signal.succeeded
      ? 'accepted'
      : `${accepted ? 'accepted' : 'refused'}: ${signalReasonWords(signal.reason)}`
    const exact = holdings.find(id)
    if (exact?.notes?.custody) {
      if (!this.mayBeStale(exact)) this.answer(exact, accepted, words, from)
      return
    }

    const whole = wholeId(id)
    const { offset = 0, length = Infinity } = signal.subject.fragment ?? {}
    const unfragmented = holdings.find(whole)
    const candidates = unfragmented?.notes?.custody
      ? [unfragmented]
      : (holdings.fragments.get(whole)?.parts ?? [])
    for (const held of candidates) {
      if (!held.notes?.custody || this.mayBeStale(held)) continue
      const base = parseId(held.id)?.fragment?.offset ?? 0
      const start = Math.max(0, offset - base)
      const end = Math.min(held.extent, offset + length - base)
      if (start < end) this.answerPart(held, accepted, words, from, start, end)
      if (offset >= base && offset + length <= base + held.extent) return
    }
  }

  signalledByTag({ runs }: CompressedCustodySignal, from: Eid): void {
    for (const { accepted, sequence, first, count } of runs) {
      if (sequence !== this.sequenceId) continue
      const end = Number(first) + Number(count)
      const named: Held[] = []
      for (const held of this.held.from((it) => numberOf(it) >= first)) {
        if (numberOf(held) >= end) break
        named.push(held)
      }
      for (const held of named) this.answer(held, accepted, accepted ? 'accepted' : 'refused', from)
    }
  }

  /** After a refusal the timer runs on, so the bundle goes again with the usual back-off. */
  private answer(held: Held, accepted: boolean, words: string, from: Eid): void {
    const { chronicle, retention } = this.agent
    if (!mayBeTakenBy(held, from)) return
    chronicle.record(held, 'signal-received', nodeOf(from), words)
    if (!accepted) return
    chronicle.record(held, 'custody-released', nodeOf(from))
    retention.discard(held)
  }

  private answerPart(
    held: Held,
    accepted: boolean,
    words: string,
    from: Eid,
    start: number,
    end: number,
  ): void {
    const custody = held.notes?.custody
    if (!custody || !mayBeTakenBy(held, from)) return
    const released = withRange(custody.released ?? NO_RANGES, start, end)
    if (accepted && firstGap(released, held.extent)) {
      this.agent.retention.annotate(held, { custody: { ...custody, released } })
    } else {
      this.answer(held, accepted, words, from)
    }
  }

  private hasSent(held: Held): boolean {
    const attempts = held.notes?.custody?.attempts ?? 0
    return attempts > 0 || held.state === 'sending' || this.agent.progress.hasBegun(held)
  }

  /** A signal for a bundle that has not left since it came is about an earlier visit. */
  private mayBeStale(held: Held): boolean {
    return held.header.from !== '' && !this.hasSent(held)
  }

  private welcomes(source: Eid): boolean {
    return this.agent.settings.custody.acceptFrom.some((pattern) => matchesEid(pattern, source))
  }

  private hasRoom(): boolean {
    return this.agent.room.freeBytes() >= this.agent.settings.custody.minFreeBytes
  }
}
