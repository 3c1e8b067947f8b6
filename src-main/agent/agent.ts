import { Reason } from '../bundle/admin-record'
import type { Block } from '../bundle/bundle'
import type { Clock } from '../bundle/clock'
import { parseDuration } from '../bundle/duration'
import type { Eid } from '../bundle/eid'
import { orThrow } from '../bundle/fault'
import { LIMITS } from '../bundle/limits'
import type { Frame, Payload, Spool } from '../bundle/payload'
import { formatShare } from '../bundle/size'
import type { Channel, FreeBuffer, LinkHost, Origin, PartialHost, Refusal } from '../links/channel'
import type { Contact } from '../routing/router'
import type { Security, SecurityContext } from '../security/security'
import type { Settings } from '../settings/schema'
import type { BundleMetadata } from '../store/metadata'
import type { Store } from '../store/store'
import { Chronicle } from './chronicle'
import { Contents } from './contents'
import { Copies } from './copies'
import { Custody } from './custody/custody'
import { Signals } from './custody/signals'
import { CustodyTimers } from './custody/timers'
import { Delivery } from './delivery/delivery'
import { Dispatch } from './dispatch'
import { Expiry } from './expiry'
import { Flows } from './flows'
import { Contacts } from './forwarding/contacts'
import { Forwarding } from './forwarding/forwarding'
import { Fragmentation } from './forwarding/fragmentation'
import { Progress } from './forwarding/progress'
import { Resumption } from './forwarding/resumption'
import { Routing } from './forwarding/routing'
import { Sender } from './forwarding/sender'
import { Setbacks } from './forwarding/setbacks'
import { Held } from './held'
import { Holdings } from './holdings'
import type { Observer, Ports } from './ports'
import { isOurs } from './private-blocks'
import { Reassembly } from './reassembly/reassembly'
import { Reception } from './reception'
import { Reports } from './reports'
import { Retention } from './retention'
import { Room } from './room'
import { Superseding } from './superseding/superseding'
import { Tasks } from './tasks'
import { Transmission } from './transmission'

/** The settings that decide where a held bundle goes. */
const PLACEMENT = ['nodeId', 'links', 'routes', 'registrations', 'superseding'] as const

const LOSSES = {
  expired: [Reason.lifetimeExpired, 'only part of it had come on carried media'],
  cancelled: [Reason.cancelled, 'only part of it had come on carried media'],
  damaged: [Reason.blockUnintelligible, 'the chunks from carried media failed their checksum'],
} as const

function timesOf({ defaults, custody }: Settings): {
  lifetimeMs: number
  custodyTimeoutMs: number
} {
  return {
    lifetimeMs: orThrow(parseDuration(defaults.lifetime)),
    custodyTimeoutMs: orThrow(parseDuration(custody.timeout)),
  }
}

/** The Bundle Protocol agent: its stages, which reach one another through it, and its life cycle. */
export class Agent implements LinkHost, PartialHost {
  readonly clock: Clock
  readonly store: Store
  readonly security: Security
  readonly observer: Observer
  readonly tasks: Tasks
  times: ReturnType<typeof timesOf>

  readonly holdings = new Holdings()
  readonly flows = new Flows()
  readonly chronicle = new Chronicle(this)
  readonly contents = new Contents(this)
  readonly room = new Room(this)
  readonly retention = new Retention(this)
  readonly reception = new Reception(this)
  readonly dispatch = new Dispatch(this)
  readonly copies = new Copies(this)
  readonly forwarding = new Forwarding(this)
  readonly sender = new Sender(this)
  readonly fragmentation = new Fragmentation(this)
  readonly progress = new Progress(this)
  readonly setbacks = new Setbacks(this)
  readonly delivery = new Delivery(this)
  readonly reassembly = new Reassembly(this)
  readonly reports = new Reports(this)
  readonly custodyTimers = new CustodyTimers(this)
  readonly transmission: Transmission
  readonly routing: Routing
  readonly contacts: Contacts
  readonly resumption: Resumption
  readonly expiry: Expiry
  readonly custody: Custody
  readonly signals: Signals
  readonly superseding: Superseding

  private constructor(
    readonly ports: Ports,
    public settings: Settings,
  ) {
    this.clock = ports.clock
    this.store = ports.store
    this.security = ports.security
    this.observer = ports.observer
    this.tasks = new Tasks(ports.clock, ports.observer)
    this.times = timesOf(settings)
    this.transmission = new Transmission(this)
    this.routing = new Routing(this)
    this.contacts = new Contacts(this)
    this.resumption = new Resumption(ports.store)
    this.expiry = new Expiry(this)
    this.custody = new Custody(this)
    this.signals = new Signals(this)
    this.superseding = new Superseding(this)
  }

  /** Takes up every bundle in the store where it was left. */
  static async start(ports: Ports, settings: Settings, plan: readonly Contact[]): Promise<Agent> {
    const bundles: Held[] = []
    const damage = await ports.store.load((serial, record) =>
      bundles.push(new Held(serial, record)),
    )
    for (const { message } of damage) ports.observer.notice({ kind: 'damaged', message })
    const agent = new Agent(ports, settings)
    ports.store.history.setLimit(settings.history.maxEvents)
    agent.delivery.configure()
    agent.contacts.setPlan(plan)
    for (const held of bundles) agent.retention.index(held)
    for (const held of bundles) agent.dispatch.place(held)
    return agent
  }

  configure(settings: Settings): void {
    const before = this.settings
    this.settings = settings
    this.times = timesOf(settings)
    this.store.history.setLimit(settings.history.maxEvents)
    this.routing.forgetHops()
    this.delivery.configure()
    if (settings.nodeId === before.nodeId) this.contacts.apply()
    else this.contacts.setPlan(this.contacts.plan)
    // Pausing a link moves no bundle, and going over a long queue is not free.
    const placement = (it: Settings): string =>
      JSON.stringify(
        PLACEMENT.map((key) => it[key]),
        (key, value: unknown) => (key === 'paused' ? null : value),
      )
    if (placement(settings) !== placement(before)) this.dispatch.allAgain()
  }

  setPlan(plan: readonly Contact[]): void {
    this.contacts.setPlan(plan)
    this.dispatch.allAgain()
  }

  clockJumped(byMs: number): void {
    this.expiry.clockJumped(byMs)
    this.contacts.apply()
    if (this.routing.hasPlan) this.dispatch.allAgain()
  }

  /** Close the links first. */
  async stop(): Promise<void> {
    this.signals.flush()
    for (const endpoint of [...this.delivery.endpoints.values()]) {
      for (const receiver of [...endpoint.receivers]) receiver.close()
    }
    await this.tasks.stop()
  }

  readonly processes = (block: Block): boolean => isOurs(block, this.settings.superseding.blockType)

  /** Spools that security opens are added to `spools`, for the caller to release. */
  securityContext(spools: Pick<Spool, 'release'>[]): SecurityContext {
    const spool = (): Spool => {
      const opened = this.store.spool()
      spools.push(opened)
      return opened
    }
    return { nodeId: this.settings.nodeId, rules: this.settings.security.rules, spool }
  }

  opened(channel: Channel): void {
    this.forwarding.opened(channel)
  }

  closed(channel: Channel): void {
    this.forwarding.closed(channel)
  }

  writable(channel: Channel): void {
    const neighbour = this.forwarding.neighbours.get(channel.node)
    if (neighbour) this.sender.pump(neighbour)
  }

  holdsFor(node: Eid, name: string): boolean {
    return this.progress.holdsFor(node, name)
  }

  admit(sizeBytes: number): Refusal | undefined {
    if (sizeBytes > LIMITS.bundleBytes) {
      return {
        code: 'not-acceptable',
        message: `A bundle may be at most ${LIMITS.bundleBytes} bytes.`,
      }
    }
    const message = this.room.make(sizeBytes)?.message
    if (message === undefined) return undefined
    this.observer.notice({ kind: 'refused', message })
    return { code: 'no-resources', message }
  }

  spool(): Spool {
    return this.store.spool()
  }

  receive(
    bytes: Payload | Frame,
    origin: Origin,
    done: (refusal?: Refusal) => void,
    free?: FreeBuffer,
  ): void {
    let answered = false
    const answer = (refusal?: Refusal): void => {
      if (!answered) done(refusal)
      answered = true
    }
    try {
      this.reception.receive(bytes, origin, answer, free)
    } catch (error) {
      answer(this.failedOn(error))
    }
  }

  describe(start: Uint8Array, origin: Origin): BundleMetadata | undefined {
    try {
      return this.reception.describe(start, origin)
    } catch (error) {
      return void this.failedOn(error)
    }
  }

  consider(...offer: Parameters<PartialHost['consider']>): BundleMetadata | Refusal {
    try {
      return this.reception.consider(...offer)
    } catch (error) {
      return this.failedOn(error)
    }
  }

  interrupted(record: BundleMetadata, doneBytes: number): void {
    const how = `at ${formatShare(doneBytes, record.payloadLength)}, on its way from ${record.header.from}`
    this.chronicle.record(record, 'interrupted', record.header.from, how)
  }

  lost(record: BundleMetadata, cause: keyof typeof LOSSES): void {
    const [reason, detail] = LOSSES[cause]
    this.retention.recordDeletion(record, reason, detail)
  }

  expiryTimeMs(): number {
    return this.expiry.nowMs()
  }

  /** A mistake of ours that one bundle sets off must not let its sender stop the node. */
  private failedOn(error: unknown): Refusal {
    this.observer.failed(error)
    return { code: 'no-resources', message: 'The node failed on this bundle; its log has more.' }
  }
}
