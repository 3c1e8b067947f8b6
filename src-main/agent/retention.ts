import { Reason, reasonWords } from '../bundle/admin-record'
import type { Bundle } from '../bundle/bundle'
import type { BundleId } from '../bundle/identity'
import { frameLength, type Frame } from '../bundle/payload'
import { NOTABLE_BYTES } from '../bundle/size'
import type { Header, Notes } from '../store/metadata'
import type { Agent } from './agent'
import { Held, type Subject } from './held'

export interface Intake {
  readonly id: BundleId
  readonly header: Header
  readonly bundle: Bundle
  readonly frame: Frame
  readonly receivedAtMs?: number | undefined
  readonly expiresAtMs: number
  readonly notes: Notes | undefined
}

/** How a bundle enters the store, and the ways it leaves. */
export class Retention {
  private lastSerial = 0

  constructor(private readonly agent: Agent) {}

  /** Stores a bundle; once that is on disk, calls `acknowledge` and dispatches it. */
  keep(intake: Intake, acknowledge?: () => void): Held {
    const { store, holdings, contents, superseding, dispatch, clock } = this.agent
    const { header, frame, expiresAtMs, notes } = intake
    const record = {
      id: holdings.freeId(intake.id, this.lastSerial),
      header,
      receivedAtMs: intake.receivedAtMs ?? clock.nowMs(),
      expiresAtMs,
      sizeBytes: frameLength(frame),
      payloadLength: frame.payload.length,
      notes,
    }
    const held = new Held(store.add(record, frame), record)
    this.index(held)
    holdings.fragmentsWith(held)?.meter.count(held.payloadLength, clock.steadyMs())
    // A spool is released after this, so a streamed payload is opened again from the store.
    if (frame.payload instanceof Uint8Array) contents.keep(held, intake.bundle)
    store.afterSync(() => {
      if (!acknowledge) return dispatch.arrived(held)
      acknowledge()
      dispatch.acknowledged(held)
    })
    if (held.sizeBytes > NOTABLE_BYTES) this.agent.ports.dropPartsOf(held.id)
    if (notes?.superseding) superseding.arrived(held)
    return held
  }

  index(held: Held): void {
    this.lastSerial = held.serial
    this.agent.holdings.add(held)
    this.agent.expiry.watch(held)
    if (held.notes?.custody) this.agent.custody.index(held)
    if (held.notes?.joined) this.agent.reassembly.restore(held, held.notes.joined)
  }

  annotate(held: Held, change: Notes): void {
    held.notes = { ...held.notes, ...change }
    this.agent.store.annotate(held.serial, held.notes)
    this.agent.holdings.revision++
  }

  /** RFC 5050 §5.14: no retention constraint is left. */
  discard(held: Held): void {
    this.forget(held)
    this.agent.store.remove(held.serial)
  }

  /** RFC 5050 §5.13 and RFC 9171 §5.10. */
  delete(held: Held, reason: number, detail?: string): void {
    this.recordDeletion(held, reason, detail, held.notes?.custody !== undefined)
    this.discard(held)
  }

  /** Also for a bundle that is deleted as it arrives, and so never stored. */
  recordDeletion(subject: Subject, reason: number, detail?: string, inCustody = false): void {
    const words = detail ? `${reasonWords(reason)}: ${detail}` : reasonWords(reason)
    this.agent.chronicle.record(subject, 'deleted', '', words)
    this.agent.reports.deleted(subject, reason, inCustody)
    if (reason !== Reason.cancelled) {
      this.agent.observer.notice({ kind: 'deleted', message: `Deleted ${subject.id}: ${words}.` })
    }
  }

  setAside(held: Held, why: string): void {
    if (held.state === 'gone') return
    const detail = `its stored copy is damaged and was set aside. ${why}`
    this.recordDeletion(held, Reason.blockUnintelligible, detail, held.notes?.custody !== undefined)
    this.forget(held)
    this.agent.store.setAside(held.serial)
    this.agent.observer.notice({ kind: 'damaged', message: `Bundle ${held.id}: ${detail}` })
  }

  private forget(held: Held): void {
    const { dispatch, custody, contents, holdings, progress } = this.agent
    if (held.outlet) progress.recall(held, held.outlet.neighbour.channels, true)
    dispatch.withdraw(held)
    if (held.notes?.custody) custody.unindex(held)
    contents.drop(held)
    holdings.remove(held)
    held.state = 'gone'
  }
}
