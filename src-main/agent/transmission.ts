import type { WritableRecord } from '../bundle/admin-record'
import { BundleFlag, DTN_EPOCH_MS, Priority, type Bundle, type FormatName } from '../bundle/bundle'
import { isSingleton, nodeOf, NULL_EID, type Eid } from '../bundle/eid'
import { matchesEid } from '../bundle/eid-pattern'
import { Fault } from '../bundle/fault'
import { formatId, identityOf, type BundleId } from '../bundle/identity'
import { andThen, type Eventually, type Payload, type Spool } from '../bundle/payload'
import { PEERS } from '../bundle/peers'
import type { Uint } from '../bundle/uint'
import { FORMATS } from '../formats'
import type { Format, NewBundle } from '../formats/format'
import type { CustodyNote, Header } from '../store/metadata'
import type { Agent } from './agent'
import { Counter } from './counter'
import { LOCAL_NODE_PREFIX } from './delivery/delivery'
import { has } from './held'
import { notesFor } from './notes'
import { fileNameBlock } from './private-blocks'
import { REPORT_FLAGS } from './reports'
import type { Intake } from './retention'
import type { SupersedingRequest } from './superseding/superseding'

export interface TransmissionRequest extends Pick<NewBundle, 'hopLimit' | 'flowLabel' | 'crcBits'> {
  readonly destination: Eid
  readonly source?: Eid | undefined
  readonly reportTo?: Eid | undefined
  readonly format?: FormatName | undefined
  readonly lifetimeMs?: number | undefined
  readonly priority?: number | undefined
  /** A mask of BundleFlag. */
  readonly flags?: number | undefined
  readonly fileName?: string | undefined
  /** What a node with no clock writes in a format that has no age block. */
  readonly borrowedTime?: Uint | undefined
  readonly superseding?: SupersedingRequest | undefined
}

const NEEDS_IDENTITY = BundleFlag.custodyRequested | REPORT_FLAGS
const NOT_IN_EVERY_FORMAT = [
  [BundleFlag.critical, 'critical', 'critical bundles'],
  [BundleFlag.reliable | BundleFlag.bestEffort, 'service', 'a choice of service'],
] as const

/** A little more than the blocks of a new bundle add to its payload. */
export function envelopeBytesOf(request: TransmissionRequest, nodeId: Eid): number {
  const { destination, source = nodeId, reportTo = nodeId, fileName = '', superseding } = request
  const texts = new TextEncoder().encode(destination + source + reportTo + nodeId + fileName)
  return 100 + texts.length + (superseding?.rule ? 40 : 0) + (superseding?.sign ? 520 : 0)
}

/** RFC 5050 §5.2 and RFC 9171 §5.2: making a bundle. */
export class Transmission {
  private readonly sequence: Counter

  constructor(private readonly agent: Agent) {
    this.sequence = new Counter(agent.store, 'sequence')
  }

  /** With a payload's length, it gives way to a format that the route can carry, if none is named. */
  formatFor(request: TransmissionRequest, payloadLength?: number): Format {
    if (request.format) return FORMATS[request.format]
    const { routing, settings } = this.agent
    const { link } = routing.staticHop(request.destination)
    if (link?.format) return FORMATS[link.format]
    const readable = PEERS[link?.peer ?? 'waystation'].formats
    const usual = settings.defaults.format
    const first = readable.includes(usual) ? usual : (readable[0] ?? usual)
    const isCarried = (format: FormatName): boolean =>
      payloadLength === undefined || !this.obstacleFor({ ...request, format }, payloadLength)
    // Only a bundle that may not be fragmented for its custody's sake has anything to gain.
    if (!has({ flags: request.flags ?? 0 }, BundleFlag.custodyRequested) || isCarried(first)) {
      return FORMATS[first]
    }
    const losesNothing = ({ abilities, name }: Format): boolean =>
      (abilities.hopBlocks || (settings.clock === 'accurate' && request.hopLimit === undefined)) &&
      (abilities.bpsec || !this.isProtected(request)) &&
      !this.check({ ...request, format: name })
    return FORMATS[readable.find((it) => losesNothing(FORMATS[it]) && isCarried(it)) ?? first]
  }

  /** The flow that a request would have. */
  flowOf(request: TransmissionRequest): Header {
    const { destination, source = this.agent.settings.nodeId, priority = Priority.normal } = request
    const flags = (request.flags ?? 0) | (source === NULL_EID ? BundleFlag.doNotFragment : 0)
    const format = this.formatFor(request).name
    return {
      format,
      source,
      destination,
      reportTo: request.reportTo ?? source,
      flags,
      priority,
      from: '',
    }
  }

  /** Why its route could not carry the bundle, as a sentence. */
  obstacleFor(request: TransmissionRequest, payloadLength: number): string | undefined {
    const { routing, delivery, clock, times } = this.agent
    if (delivery.isLocal(request.destination)) return undefined
    const expiresAtMs = clock.nowMs() + (request.lifetimeMs ?? times.lifetimeMs)
    const sizeBytes = payloadLength + envelopeBytesOf(request, this.agent.settings.nodeId)
    return routing.obstacleFor(this.flowOf(request), sizeBytes, expiresAtMs)
  }

  /** Why the request cannot be honoured, whatever its payload. */
  check(request: TransmissionRequest): Fault | undefined {
    const { settings, routing, custody, delivery } = this.agent
    const { destination, source = settings.nodeId, flags = 0 } = request
    const format = this.formatFor(request)
    const invalid = (field: string, message: string): Fault => new Fault('invalid', message, field)
    if (destination === NULL_EID) return invalid('to', 'Nothing can be sent to dtn:none.')
    const unwritable =
      format.checkEid(destination, 'to') ??
      format.checkEid(source, 'from') ??
      format.checkEid(request.reportTo ?? NULL_EID, 'reportTo')
    if (unwritable) return unwritable
    if (source !== NULL_EID && !(isSingleton(source) && delivery.isLocal(source))) {
      return invalid('from', `${source} is not an endpoint of this node, ${settings.nodeId}.`)
    }
    // RFC 9758 §5.4
    if (
      source.startsWith(LOCAL_NODE_PREFIX) &&
      !(isSingleton(destination) && delivery.isLocal(destination))
    ) {
      return invalid(
        'from',
        `A LocalNode endpoint must not leave its node: send from ${settings.nodeId}.`,
      )
    }
    if (source === NULL_EID && (flags & NEEDS_IDENTITY) !== 0) {
      return invalid('from', 'An anonymous bundle cannot ask for custody or reports.')
    }
    for (const [flag, field, what] of NOT_IN_EVERY_FORMAT) {
      if ((flags & flag & ~format.abilities.flags) === 0) continue
      return invalid(field, `${format.name} does not have ${what}: use the format bpbis-00.`)
    }
    if (request.flowLabel && !format.abilities.flowLabel) {
      return invalid('flowLabel', `${format.name} has no flow label: use the format bpbis-00.`)
    }
    if (settings.onNoRoute === 'fail' && !routing.canReach(destination)) {
      return invalid('to', `There is no route to ${destination}: add a link or a route.`)
    }
    return has({ flags }, BundleFlag.custodyRequested)
      ? custody.checkAtSource(destination)
      : undefined
  }

  /** Resolves once the bundle is on disk. A streamed payload is a finished spool. */
  async transmit(request: TransmissionRequest, payload: Payload): Promise<BundleId | Fault> {
    const { room, store } = this.agent
    const refusal =
      this.check(request) ?? room.make(payload instanceof Uint8Array ? payload.length + 100 : 0)
    if (refusal) return refusal
    const spools: Spool[] = []
    try {
      const id = await this.originate(request, payload, spools)
      if (!(id instanceof Fault)) await new Promise<void>((resolve) => store.afterSync(resolve))
      return id
    } finally {
      for (const spool of spools) spool.release()
    }
  }

  /** For a bundle of the agent's own, which is stored together with whatever caused it. */
  reply(request: TransmissionRequest, payload: Uint8Array): void {
    const outcome = andThen(this.originate(request, payload, []), (id) => {
      if (!(id instanceof Fault)) return
      const message = `Could not answer ${request.destination}. ${id.message}`
      this.agent.observer.notice({ kind: 'deviation', message })
    })
    if (outcome instanceof Promise) this.agent.tasks.background(outcome)
  }

  /** RFC 5050 §6.2. A record goes in the format of the bundle that it is about. */
  sendRecord(format: FormatName, destination: Eid, record: WritableRecord): void {
    const peer = this.agent.routing.linkTo(nodeOf(destination))?.peer
    const bytes = FORMATS[format].encodeRecord(record, peer && PEERS[peer])
    const priority = record.kind === 'status-report' ? Priority.normal : Priority.expedited
    const ageless = !FORMATS[format].abilities.hopBlocks && 'subject' in record
    const borrowedTime = ageless ? record.subject.creationTime : undefined
    this.reply(
      { destination, format, priority, flags: BundleFlag.adminRecord, borrowedTime },
      bytes,
    )
  }

  private isProtected({
    source = this.agent.settings.nodeId,
    destination,
  }: TransmissionRequest): boolean {
    return this.agent.settings.security.rules.some(
      (rule) =>
        (rule.action === 'sign' || rule.action === 'encrypt') &&
        matchesEid(rule.source, source) &&
        matchesEid(rule.destination, destination),
    )
  }

  private originate(
    request: TransmissionRequest,
    payload: Payload,
    spools: Spool[],
  ): Eventually<BundleId | Fault> {
    const { security, custody, delivery } = this.agent
    const format = this.formatFor(request, payload.length)
    const wanted = has({ flags: request.flags ?? 0 }, BundleFlag.custodyRequested)
    const note = wanted ? custody.newNote([]) : undefined
    const description = this.describe(request, format, payload, note)
    if (description instanceof Fault) return description
    return andThen(format.create(description), (plain) => {
      if (plain instanceof Fault) return plain
      const { destination } = request
      const staysHere = delivery.isLocal(destination) && isSingleton(destination)
      const context = this.agent.securityContext(spools)
      return andThen(staysHere ? plain : security.protect(plain, context), (guarded) =>
        guarded instanceof Fault ? guarded : this.keep(plain, guarded, description.priority, note),
      )
    })
  }

  private describe(
    request: TransmissionRequest,
    format: Format,
    payload: Payload,
    custody: CustodyNote | undefined,
  ): NewBundle | Fault {
    const { settings, superseding, clock, times } = this.agent
    const { destination, source = settings.nodeId, flags: asked = 0 } = request
    const isRecord = (asked & BundleFlag.adminRecord) !== 0
    const sinceEpoch = Math.floor((clock.nowMs() - DTN_EPOCH_MS) / format.abilities.timeUnitMs)
    const primary = {
      source,
      destination,
      creationTime:
        settings.clock === 'none' ? (request.borrowedTime ?? 0) : Math.max(0, sinceEpoch),
      sequence: this.sequence.next(),
    }
    const block = isRecord
      ? undefined
      : superseding.blockFor(format.name, primary, request.superseding)
    if (block instanceof Fault) return block
    return {
      ...primary,
      reportTo: request.reportTo ?? ((asked & NEEDS_IDENTITY) !== 0 ? settings.nodeId : NULL_EID),
      lifetimeMs: request.lifetimeMs ?? times.lifetimeMs,
      flags:
        asked |
        (isSingleton(destination) ? BundleFlag.singleton : 0) |
        (source === NULL_EID ? BundleFlag.doNotFragment : 0) |
        ((asked & REPORT_FLAGS) !== 0 ? BundleFlag.statusTime : 0),
      priority: request.priority ?? Priority.normal,
      hopLimit: request.hopLimit ?? settings.defaults.hopLimit,
      flowLabel: request.flowLabel,
      crcBits: request.crcBits,
      custody: custody && { node: settings.nodeId, tag: custody.tag },
      blocks: [
        ...(block ? [block] : []),
        ...(request.fileName ? [fileNameBlock(request.fileName)] : []),
      ],
      payload,
    }
  }

  /** What is delivered here stays plain; what leaves is protected. */
  private keep(
    plain: Bundle,
    guarded: Bundle,
    priority: number,
    custody: CustodyNote | undefined,
  ): BundleId {
    const { agent } = this
    const intakeOf = (bundle: Bundle): Intake => ({
      id: formatId(identityOf(bundle)),
      header: agent.flows.of(bundle, '', priority),
      bundle,
      frame: FORMATS[bundle.format].encode(bundle),
      expiresAtMs: agent.expiry.deadlineOf(bundle),
      notes: notesFor(agent, bundle, custody),
    })
    const intake = intakeOf(agent.delivery.isLocal(plain.primary.destination) ? plain : guarded)
    agent.chronicle.record(intake, 'created')
    if (custody) {
      agent.chronicle.record(intake, 'custody')
      agent.reports.send(intake, ['custody'])
    }
    agent.retention.keep(intake)
    agent.copies.make(intake.bundle === guarded ? intake : intakeOf(guarded))
    return intake.id
  }
}
