import { Reason } from '../bundle/admin-record'
import { BundleFlag, type Bundle } from '../bundle/bundle'
import { nodeOf, NULL_EID } from '../bundle/eid'
import { Fault, FaultError } from '../bundle/fault'
import { formatId, identityOf, wholeId } from '../bundle/identity'
import { LIMITS } from '../bundle/limits'
import {
  frameLength,
  type Eventually,
  type Frame,
  type Payload,
  type Spool,
} from '../bundle/payload'
import { NOTABLE_BYTES } from '../bundle/size'
import { FORMATS } from '../formats'
import { decodeBundle, previewBundle } from '../formats/decode'
import type { Decoded, Undecodable } from '../formats/format'
import type { FreeBuffer, OfferRoom, Origin, Refusal } from '../links/channel'
import type { SecurityFailure } from '../security/security'
import type { BundleMetadata } from '../store/metadata'
import type { Agent } from './agent'
import { has, isRecord, type Held } from './held'
import { notesFor } from './notes'
import { fileNameOf } from './private-blocks'
import { consumeRecord } from './records'
import type { Intake } from './retention'
import { screen, screenAge, type Verdict } from './screening'

type Done = (refusal?: Refusal) => void
type Arrival = { -readonly [Key in keyof Intake]: Intake[Key] } & {
  free: FreeBuffer | undefined
  /** The store already counts its bytes, in a spool or a partial. */
  counted: boolean
}
/** What is known of a bundle before its payload has come. */
type Announced = Omit<Intake, 'frame'>

/** Stands in for the bytes after the payload, which come last. */
const USUAL_TAIL_BYTES = 8
const ALREADY_HERE: Refusal = { code: 'completed', message: 'The node needs no more of it.' }
const RECEIVED = ['received'] as const
const RECEIVED_INTO_CUSTODY = ['received', 'custody'] as const

/** RFC 5050 §5.6 and RFC 9171 §5.6. */
export class Reception {
  constructor(private readonly agent: Agent) {}

  receive(bytes: Payload | Frame, origin: Origin, done: Done, free?: FreeBuffer): void {
    const decoded = decodeBundle(bytes)
    const counted = !(bytes instanceof Uint8Array)
    if (!(decoded instanceof Promise)) return this.read(decoded, origin, counted, done, free)
    this.later(decoded, done, (it) => this.read(it, origin, counted, done))
  }

  describe(start: Uint8Array, origin: Origin): BundleMetadata | undefined {
    const preview = previewBundle(start)
    if (preview instanceof Fault) return undefined
    return this.recordOf(this.announced(preview.bundle, origin), preview.headBytes)
  }

  /** The steps that need no payload, so that a bundle that is not wanted costs one round trip. */
  consider(head: Uint8Array, origin: Origin, room: OfferRoom): BundleMetadata | Refusal {
    const { agent } = this
    const preview = previewBundle(head)
    if (preview instanceof Fault) return this.malformed(preview, origin)
    const { bundle, headBytes } = preview
    const arrival = this.announced(bundle, origin)
    const local = agent.delivery.isLocal(bundle.primary.destination)
    const joins = this.joinsHere(arrival)
    const original = this.originalOf(arrival, local, joins)
    const verdict = original ? undefined : screenAge(agent, arrival)
    if (original) this.duplicate(arrival, original)
    else if (verdict) this.deleteOnArrival(arrival, verdict)
    if (original || verdict) return ALREADY_HERE

    const record = this.recordOf(arrival, headBytes)
    const { sizeBytes, payloadLength } = record
    // A small payload moves into the journal, and an encrypted one is decrypted into a new file.
    const decrypts = local && bundle.blocks.some(({ role }) => role === 'confidentiality')
    const scratchBytes = decrypts || payloadLength <= LIMITS.inMemoryBundleBytes ? sizeBytes : 0
    const freedBytes = this.fragmentBytesOf(arrival)
    const neededBytes = sizeBytes - room.claimedBytes - freedBytes
    const shortage =
      (joins ? agent.reassembly.check(arrival.id, bundle, sizeBytes) : undefined) ??
      agent.room.make(neededBytes, scratchBytes + freedBytes, (bytes) =>
        room.reclaim(bytes, arrival.id),
      )
    return shortage ? this.refusal(arrival, shortage) : record
  }

  private announced(bundle: Bundle, origin: Origin): Announced {
    const from = origin.node ?? (bundle.previousNode ? nodeOf(bundle.previousNode) : origin.address)
    return {
      id: formatId(identityOf(bundle)),
      header: this.agent.flows.of(bundle, from),
      bundle,
      expiresAtMs: this.agent.expiry.deadlineOf(bundle),
      notes: undefined,
    }
  }

  private recordOf(
    { id, header, bundle, expiresAtMs }: Announced,
    headBytes: number,
  ): BundleMetadata {
    const { clock, expiry } = this.agent
    const payloadLength = bundle.payload.length
    const sizeBytes = headBytes + payloadLength + USUAL_TAIL_BYTES
    const totalLength = bundle.primary.fragment?.totalLength
    const notes = { fileName: fileNameOf(bundle), agesOut: expiry.agesOut(bundle), totalLength }
    return { id, header, receivedAtMs: clock.nowMs(), expiresAtMs, sizeBytes, payloadLength, notes }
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

  private read(
    decoded: Decoded | Undecodable,
    origin: Origin,
    counted: boolean,
    done: Done,
    free?: FreeBuffer,
  ): void {
    if ('fault' in decoded) return done(this.unintelligible(decoded, origin))
    const { agent } = this
    const { bundle, frame } = decoded
    const { id, header, expiresAtMs } = this.announced(bundle, origin)
    const arrival: Arrival = {
      id,
      header,
      bundle,
      frame,
      expiresAtMs,
      notes: undefined,
      free,
      counted,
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
    const joins = this.joinsHere(arrival)
    const original = this.originalOf(arrival, local, joins)
    if (original) return this.duplicate(arrival, original, done)
    const verdict = screen(agent, arrival, local)
    if (verdict) return this.deleteOnArrival(arrival, verdict, done)
    const forUs = local && isRecord(arrival) && !checked.primary.fragment
    if (forUs && consumeRecord(agent, arrival, checked)) return agent.store.afterSync(done)
    const shortage = this.shortage(arrival, joins, asItCame.frame)
    if (shortage) return this.refuse(arrival, shortage, done)
    if (!local && agent.routing.fails(arrival.header)) return this.forwardingFailed(arrival, done)
    const held = this.accept(arrival, local, joins, done)
    // A group's other members get it with its protection.
    const copies = agent.copies.make(asItCame)
    // Copies share its bytes, and so may notes.
    if (arrival.free && copies === 0 && !held.notes) agent.contents.own(held, arrival.free)
  }

  private accept(arrival: Arrival, local: boolean, joins: boolean, done: Done): Held {
    const { agent } = this
    agent.chronicle.record(arrival, 'received', arrival.header.from)
    // A relay that must join a bundle takes custody when it has.
    const offered = has(arrival.header, BundleFlag.custodyRequested) && (local || !joins)
    const custody = offered ? agent.custody.consider(arrival, local) : undefined
    arrival.notes = notesFor(agent, arrival.bundle, custody)
    if (!local && agent.forwarding.wasReturned(arrival)) {
      arrival.notes = { ...arrival.notes, returned: true }
    }
    // RFC 5050 §5.10.1: reception and custody share one report.
    agent.reports.send(arrival, custody ? RECEIVED_INTO_CUSTODY : RECEIVED)
    const held = agent.retention.keep(arrival, done)
    if (offered) agent.custody.announce(arrival)
    return held
  }

  private joinsHere({ id, header, bundle, expiresAtMs }: Announced): boolean {
    const notes = bundle.primary.fragment
    return notes !== undefined && this.agent.reassembly.takes({ id, header, notes, expiresAtMs })
  }

  /** The copy that makes this one redundant, or true if that has been delivered or passed on. */
  private originalOf(arrival: Announced, local: boolean, joins: boolean): Held | boolean {
    const { holdings, store } = this.agent
    const { id, header } = arrival
    if (isRecord(arrival) || header.source === NULL_EID) return false
    const held = holdings.find(id)
    if (held) {
      // It has come round a loop, and the copy being sent will go when that is acknowledged.
      const strayed =
        held.header.from !== header.from || held.outlet?.neighbour.node === header.from
      const looped = held.state === 'sending' && strayed
      return looped && !held.notes?.custody ? false : held
    }
    const whole = joins && holdings.find(wholeId(id))
    if (whole) return whole
    if (local) return store.remembers(wholeId(id))
    // A custodian repeats a bundle because it was lost, perhaps beyond this node.
    const once = has(header, BundleFlag.critical) && !has(header, BundleFlag.custodyRequested)
    return once && store.remembers(id)
  }

  private duplicate(arrival: Announced, original: Held | true, done?: Done): void {
    const { chronicle, reports, custody, store } = this.agent
    chronicle.record(arrival, 'duplicate', arrival.header.from)
    reports.send(arrival, RECEIVED)
    if (has(arrival.header, BundleFlag.custodyRequested)) custody.redundant(arrival, original)
    if (original !== true && original.outlet && original.sizeBytes > NOTABLE_BYTES) {
      this.agent.retention.annotate(original, { duplicates: (original.notes?.duplicates ?? 0) + 1 })
    }
    if (done) store.afterSync(done)
  }

  private shortage(arrival: Arrival, joins: boolean, asItCame: Frame): Fault | undefined {
    const { room, reassembly } = this.agent
    const { id, frame, bundle, counted } = arrival
    const crowded = joins ? reassembly.check(id, bundle, frameLength(frame)) : undefined
    const sizeBytes = counted ? 0 : frameLength(frame)
    if (crowded || isRecord(arrival)) return crowded ?? room.check(sizeBytes, true)
    // The quota is not charged for what goes once it is stored: its ciphertext, or its fragments.
    const copied = !(frame.payload instanceof Uint8Array) && frame.payload !== asItCame.payload
    const freedBytes = (copied ? asItCame.payload.length : 0) + this.fragmentBytesOf(arrival)
    return room.make(sizeBytes - freedBytes, freedBytes)
  }

  /** What waits here for reassembly of a bundle that is now coming whole. */
  private fragmentBytesOf({ id, header }: Announced): number {
    const { holdings, delivery } = this.agent
    const fragments = holdings.fragments.size > 0 ? holdings.fragments.get(id) : undefined
    return fragments && delivery.isLocal(header.destination) ? fragments.sizeBytes : 0
  }

  private refuse(arrival: Arrival, shortage: Fault, done: Done): void {
    const refusal = this.refusal(arrival, shortage)
    this.agent.signals.refuse(arrival, arrival.bundle, Reason.depletedStorage)
    done(refusal)
  }

  private refusal(arrival: Announced, { message }: Fault): Refusal {
    const { chronicle, observer } = this.agent
    chronicle.record(arrival, 'refused', arrival.header.from, message)
    observer.notice({ kind: 'refused', message: `From ${arrival.header.from}. ${message}` })
    return { code: 'no-resources', message }
  }

  /** RFC 5050 §5.4.2 and draft-ietf-dtn-bpbis-00 §5.4.2. */
  private forwardingFailed(arrival: Arrival, done: Done): void {
    const { agent } = this
    const { bundle, header } = arrival
    const via = bundle.previousNode ? nodeOf(bundle.previousNode) : header.from
    const goesBack =
      FORMATS[header.format].abilities.returnsOnFailure &&
      // The node that sent a critical bundle remembers it, and would drop it as a duplicate.
      !has(header, BundleFlag.custodyRequested | BundleFlag.critical) &&
      agent.routing.isNeighbour(via)
    if (!goesBack) return this.deleteOnArrival(arrival, { reason: Reason.noRoute }, done)
    agent.chronicle.record(arrival, 'received', header.from)
    agent.chronicle.record(arrival, 'warning', via, 'no route from here: returning it')
    agent.reports.send(arrival, RECEIVED)
    arrival.notes = { ...notesFor(agent, bundle, undefined), via }
    agent.retention.keep(arrival, done)
  }

  private deleteOnArrival(arrival: Announced, { reason, message }: Verdict, done?: Done): void {
    const { chronicle, reports, signals, retention, store } = this.agent
    chronicle.record(arrival, 'received', arrival.header.from)
    reports.send(arrival, RECEIVED)
    signals.refuse(arrival, arrival.bundle, reason)
    retention.recordDeletion(arrival, reason, message)
    if (done) store.afterSync(done)
  }

  /** RFC 9171 §5.6 step 3. It is refused too, so that a sender with a good copy keeps it. */
  private unintelligible({ fault, salvaged }: Undecodable, origin: Origin): Refusal {
    const { flows, signals, retention } = this.agent
    const from = origin.node ?? origin.address
    // A fragment's identity includes its payload's length, which is not known.
    if (salvaged && !salvaged.primary.fragment) {
      const { source, creationTime, sequence } = salvaged.primary
      const id = formatId({ source, creationTime, sequence })
      const subject = { id, header: flows.of(salvaged, from) }
      signals.refuse(subject, salvaged, Reason.blockUnintelligible)
      retention.recordDeletion(subject, Reason.blockUnintelligible, fault.message)
    }
    return this.malformed(fault, origin)
  }

  private malformed({ message }: Fault, { node, address }: Origin): Refusal {
    this.agent.observer.notice({
      kind: 'malformed',
      message: `A malformed bundle from ${node ?? address}: ${message}`,
    })
    return { code: 'not-acceptable', message }
  }
}
