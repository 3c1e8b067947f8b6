import { Reason } from '../bundle/admin-record'
import { BundleFlag, type Bundle } from '../bundle/bundle'
import { nodeOf, NULL_EID } from '../bundle/eid'
import { FaultError, type Fault } from '../bundle/fault'
import { formatId, identityOf, wholeId } from '../bundle/identity'
import { frameLength, type Eventually, type Payload, type Spool } from '../bundle/payload'
import { FORMATS } from '../formats'
import { decodeBundle } from '../formats/decode'
import type { Decoded, Undecodable } from '../formats/format'
import type { Free, Origin, Refusal } from '../links/channel'
import type { SecurityFailure } from '../security/security'
import type { Agent } from './agent'
import { has, isRecord, type Held } from './held'
import { notesFor } from './notes'
import { consumeRecord } from './records'
import type { Intake } from './retention'
import { screen, type Verdict } from './screening'

type Done = (refusal?: Refusal) => void
type Arrival = { -readonly [Key in keyof Intake]: Intake[Key] } & { free: Free | undefined }

const RECEIVED = ['received'] as const
const RECEIVED_INTO_CUSTODY = ['received', 'custody'] as const

/** RFC 5050 §5.6 and RFC 9171 §5.6. */
export class Reception {
  constructor(private readonly agent: Agent) {}

  receive(bytes: Payload, origin: Origin, done: Done, free?: Free): void {
    const decoded = decodeBundle(bytes)
    if (decoded instanceof Promise) this.later(decoded, done, (it) => this.read(it, origin, done))
    else this.read(decoded, origin, done, free)
  }

  /** Work on a streamed bundle can fail on the disk; the sender then keeps its copy. */
  private later<T>(work: Promise<T>, done: Done, next: (value: T) => void): void {
    const { tasks } = this.agent
    const resume = (value: T): void => {
      if (tasks.stopped) done({ code: 'no-resources', message: 'The node is stopping.' })
      else next(value)
    }
    const refuse = (error: unknown): void => {
      const known = error instanceof FaultError
      done({ code: 'no-resources', message: known ? error.message : 'The node could not read it.' })
      if (!known) throw error
    }
    tasks.background(work.then(resume, refuse))
  }

  private read(decoded: Decoded | Undecodable, origin: Origin, done: Done, free?: Free): void {
    if ('fault' in decoded) return this.unintelligible(decoded, origin, done)
    const { agent } = this
    const { bundle, frame } = decoded
    const from = origin.node ?? (bundle.previousNode ? nodeOf(bundle.previousNode) : origin.address)
    const arrival: Arrival = {
      id: formatId(identityOf(bundle)),
      flow: agent.flows.of(bundle, from),
      bundle,
      frame,
      expiresAtMs: agent.expiry.deadlineOf(bundle),
      notes: undefined,
      free,
    }
    const local = agent.delivery.isLocal(bundle.primary.destination)
    const spools: Spool[] = []
    // A fragment is checked once its bundle is whole.
    const checked: Eventually<Bundle | SecurityFailure> =
      local && bundle.primary.fragment
        ? bundle
        : agent.security.accept(bundle, local, agent.securityContext(spools))
    if (!(checked instanceof Promise)) return this.decide(arrival, checked, local, done)
    const finish: Done = (refusal) => {
      for (const spool of spools) spool.release()
      done(refusal)
    }
    this.later(checked, finish, (it) => this.decide(arrival, it, local, finish))
  }

  private decide(
    arrival: Arrival,
    checked: Bundle | SecurityFailure,
    local: boolean,
    done: Done,
  ): void {
    const { agent } = this
    if ('reason' in checked) return this.deleteOnArrival(arrival, checked, done)
    let asItCame = arrival
    if (checked !== arrival.bundle) {
      asItCame = { ...arrival }
      arrival.bundle = checked
      arrival.frame = FORMATS[checked.format].encode(checked)
    }
    const original = this.originalOf(arrival, local)
    if (original) return this.duplicate(arrival, original, done)
    const verdict = screen(agent, arrival, local)
    if (verdict) return this.deleteOnArrival(arrival, verdict, done)
    const forUs = local && isRecord(arrival) && !checked.primary.fragment
    if (forUs && consumeRecord(agent, arrival, checked)) return agent.store.afterSync(done)
    const shortage = this.shortage(arrival, local)
    if (shortage) return this.refuse(arrival, shortage, done)
    if (!local && agent.routing.fails(arrival.flow)) return this.forwardingFailed(arrival, done)
    const held = this.accept(arrival, local, done)
    // A group's other members get it with its protection.
    const copies = agent.copies.make(asItCame)
    // Copies share its bytes, and so may notes.
    if (arrival.free && copies === 0 && !held.notes) agent.contents.own(held, arrival.free)
  }

  private accept(arrival: Arrival, local: boolean, done: Done): Held {
    const { agent } = this
    agent.chronicle.record(arrival, 'received', arrival.flow.from)
    const offered = has(arrival.flow, BundleFlag.custodyRequested)
    const custody = offered ? agent.custody.consider(arrival, local) : undefined
    arrival.notes = notesFor(agent, arrival.bundle, custody)
    // RFC 5050 §5.10.1: reception and custody share one report.
    agent.reports.send(arrival, custody ? RECEIVED_INTO_CUSTODY : RECEIVED)
    const held = agent.retention.keep(arrival, done)
    if (offered) agent.custody.announce(arrival)
    return held
  }

  /** The copy that makes this one redundant, or true if that has been delivered or passed on. */
  private originalOf(arrival: Arrival, local: boolean): Held | boolean {
    const { holdings, store } = this.agent
    const { id, flow } = arrival
    if (isRecord(arrival) || flow.source === NULL_EID) return false
    const held = holdings.find(id)
    if (held) {
      // It has come round a loop, and the copy being sent will go when that is acknowledged.
      const looped = held.state === 'sending' && held.flow.from !== flow.from
      return looped && !held.notes?.custody ? false : held
    }
    if (!local) {
      // A custodian repeats a bundle because it was lost, perhaps beyond this node.
      const once = has(flow, BundleFlag.critical) && !has(flow, BundleFlag.custodyRequested)
      return once && store.remembers(id)
    }
    const whole = wholeId(id)
    return (whole !== id && holdings.find(whole)) || store.remembers(whole)
  }

  private duplicate(arrival: Arrival, original: Held | true, done: Done): void {
    const { chronicle, reports, custody, store } = this.agent
    chronicle.record(arrival, 'duplicate', arrival.flow.from)
    reports.send(arrival, RECEIVED)
    if (has(arrival.flow, BundleFlag.custodyRequested)) custody.redundant(arrival, original)
    store.afterSync(done)
  }

  private shortage(arrival: Arrival, local: boolean): Fault | undefined {
    const { room, reassembly } = this.agent
    const { frame, bundle } = arrival
    // A streamed bundle already counts, as a spool.
    const sizeBytes = frame.payload instanceof Uint8Array ? frameLength(frame) : 0
    const fragment = local ? bundle.primary.fragment : undefined
    const crowded = fragment && reassembly.check(arrival.id, fragment.totalLength)
    return crowded ?? room.check(sizeBytes, isRecord(arrival))
  }

  private refuse(arrival: Arrival, { message }: Fault, done: Done): void {
    const { chronicle, signals, observer } = this.agent
    chronicle.record(arrival, 'refused', arrival.flow.from, message)
    observer.notice({ kind: 'refused', message: `From ${arrival.flow.from}. ${message}` })
    signals.refuse(arrival, arrival.bundle, Reason.depletedStorage)
    done({ code: 'no-resources', message })
  }

  /** RFC 5050 §5.4.2 and draft-ietf-dtn-bpbis-00 §5.4.2. */
  private forwardingFailed(arrival: Arrival, done: Done): void {
    const { agent } = this
    const { bundle, flow } = arrival
    const via = bundle.previousNode ? nodeOf(bundle.previousNode) : flow.from
    const goesBack =
      FORMATS[flow.format].abilities.returnsOnFailure &&
      // The node that sent a critical bundle remembers it, and would drop it as a duplicate.
      !has(flow, BundleFlag.custodyRequested | BundleFlag.critical) &&
      agent.routing.isNeighbour(via)
    if (!goesBack) return this.deleteOnArrival(arrival, { reason: Reason.noRoute }, done)
    agent.chronicle.record(arrival, 'received', flow.from)
    agent.chronicle.record(arrival, 'warning', via, 'no route from here: returning it')
    agent.reports.send(arrival, RECEIVED)
    arrival.notes = { ...notesFor(agent, bundle, undefined), via }
    agent.retention.keep(arrival, done)
  }

  private deleteOnArrival(arrival: Arrival, { reason, message }: Verdict, done: Done): void {
    const { chronicle, reports, signals, retention, store } = this.agent
    chronicle.record(arrival, 'received', arrival.flow.from)
    reports.send(arrival, RECEIVED)
    signals.refuse(arrival, arrival.bundle, reason)
    retention.recordDeletion(arrival, reason, message)
    store.afterSync(done)
  }

  /** RFC 9171 §5.6 step 3. It is refused too, so that a sender with a good copy keeps it. */
  private unintelligible({ fault, salvaged }: Undecodable, origin: Origin, done: Done): void {
    const { flows, signals, retention, observer } = this.agent
    const from = origin.node ?? origin.address
    // A fragment's identity includes its payload's length, which is not known.
    if (salvaged && !salvaged.primary.fragment) {
      const { source, creationTime, sequence } = salvaged.primary
      const id = formatId({ source, creationTime, sequence })
      const subject = { id, flow: flows.of(salvaged, from) }
      signals.refuse(subject, salvaged, Reason.blockUnintelligible)
      retention.recordDeletion(subject, Reason.blockUnintelligible, fault.message)
    }
    observer.notice({
      kind: 'malformed',
      message: `A malformed bundle from ${from}: ${fault.message}`,
    })
    done({ code: 'not-acceptable', message: fault.message })
  }
}
