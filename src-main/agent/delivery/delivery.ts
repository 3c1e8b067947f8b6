import { Reason } from '../../bundle/admin-record'
import type { Bundle } from '../../bundle/bundle'
import { NULL_EID, type Eid } from '../../bundle/eid'
import { FaultError, orThrow } from '../../bundle/fault'
import { wholeId } from '../../bundle/identity'
import type { RegistrationSettings } from '../../settings/schema'
import type { Agent } from '../agent'
import { isRecord, type Held } from '../held'
import { echo, echoEndpoint } from './echo'
import { configuredState, Endpoint } from './endpoint'
import { Receiver } from './receiver'

/** RFC 9758 §3.4.2: whichever node uses it. */
export const LOCAL_NODE_PREFIX = 'ipn:4294967295.'

const RETRY_MS = 5000
const SHELVED_PER_TURN = 1000
/** A copy may outlive the original by another node's slower clock. */
const REMEMBER_BEYOND_EXPIRY_MS = 24 * 3_600_000
const DELIVERED = ['delivered'] as const

/** RFC 5050 §5.7 and RFC 9171 §5.7. */
export class Delivery {
  readonly endpoints = new Map<Eid, Endpoint>()
  revision = 0
  private registrations = new Map<Eid, RegistrationSettings>()
  private ownPrefix = ''

  constructor(private readonly agent: Agent) {}

  configure(): void {
    const { nodeId, registrations } = this.agent.settings
    this.ownPrefix = nodeId.startsWith('ipn:') ? nodeId.slice(0, -1) : nodeId
    this.registrations = new Map(registrations.map((it) => [it.endpoint, it]))
    for (const endpoint of this.endpoints.values()) this.serve(endpoint)
  }

  registrationOf(eid: Eid): RegistrationSettings | undefined {
    return this.registrations.get(eid)
  }

  isLocal(eid: Eid): boolean {
    if (eid.startsWith(this.ownPrefix) || eid.startsWith(LOCAL_NODE_PREFIX)) return true
    // BPv6 agents write a `dtn` node ID without its last slash.
    const bare = eid.length + 1 === this.ownPrefix.length && `${eid}/` === this.ownPrefix
    return bare || this.registrations.has(eid)
  }

  isWanted(eid: Eid): boolean {
    return this.registrations.has(eid) || (this.endpoints.get(eid)?.receivers.size ?? 0) > 0
  }

  attach(eid: Eid): Receiver {
    const endpoint = this.endpoint(eid)
    const receiver = new Receiver(this.agent, endpoint)
    endpoint.receivers.add(receiver)
    this.revision++
    return receiver
  }

  add(held: Held): void {
    const endpoint = this.endpoint(held.header.destination)
    held.state = 'deliverable'
    endpoint.waiting.add(held)
    this.serve(endpoint)
  }

  remove(held: Held): void {
    const endpoint = this.endpoints.get(held.header.destination)
    if (!endpoint) return
    if (held.state === 'inbox') endpoint.inbox.delete(held)
    else if (!endpoint.lent.delete(held)) endpoint.waiting.delete(held)
    if (endpoint.empty) this.endpoints.delete(endpoint.eid)
    this.revision++
  }

  /** The delivery failure action, taken as a bundle arrives for a passive registration. */
  abandonIfDue(held: Held): void {
    const eid = held.header.destination
    const registration = this.registrations.get(eid)
    if (registration?.onFailure !== 'abandon' || configuredState(registration) === 'active') return
    if (this.endpoints.get(eid)?.receivers.size) return
    const why = `${eid} is passive, and its registration abandons what it cannot deliver`
    this.agent.retention.delete(held, Reason.destinationUnintelligible, why)
  }

  lend(held: Held): void {
    const endpoint = this.endpoint(held.header.destination)
    endpoint.waiting.delete(held)
    endpoint.lent.add(held)
    held.state = 'delivering'
  }

  takeBack(held: Held): void {
    if (held.state !== 'delivering') return
    this.endpoint(held.header.destination).lent.delete(held)
    this.add(held)
  }

  /** It may have expired, or been cancelled, while it was being handed over. */
  deliverAndDiscard(held: Held, how: string): void {
    this.recordDelivery(held, how)
    if (held.state !== 'gone') this.agent.retention.discard(held)
  }

  /** RFC 5050 §5.16. */
  poll(eid: Eid): Held | undefined {
    const held = this.endpoints.get(eid)?.waiting.first()
    if (held) this.deliverToInbox(held)
    return held
  }

  /** Puts a delivered bundle in the inbox, where it no longer expires. */
  shelve(held: Held): void {
    held.state = 'inbox'
    this.agent.holdings.unlist(held)
    this.endpoint(held.header.destination).inbox.add(held)
  }

  /** Moves waiting bundles on, to whatever takes them at this endpoint now. */
  serve(endpoint: Endpoint): void {
    this.revision++
    if (endpoint.empty) this.endpoints.delete(endpoint.eid)
    if (endpoint.waiting.size === 0 || this.agent.tasks.stopped) return
    for (const receiver of endpoint.receivers) receiver.wake()
    if (endpoint.busy || !this.takerAt(endpoint)) return
    endpoint.busy = true
    this.agent.tasks.background(this.work(endpoint))
  }

  /** What the node itself does with an endpoint's bundles while no program is receiving. */
  takerAt({
    eid,
    receivers,
  }: Pick<Endpoint, 'eid' | 'receivers'>): 'inbox' | 'folder' | 'echo' | undefined {
    const { settings } = this.agent
    if (receivers.size > 0) return undefined
    const registration = this.registrations.get(eid)
    if (!registration) {
      return settings.echo.enabled && eid === echoEndpoint(settings.nodeId, settings)
        ? 'echo'
        : undefined
    }
    if (configuredState(registration) === 'passive') return undefined
    return registration.folder === undefined ? 'inbox' : 'folder'
  }

  private async work(endpoint: Endpoint): Promise<void> {
    const { tasks, observer } = this.agent
    const rest = (): void => {
      endpoint.busy = false
      this.serve(endpoint)
    }
    try {
      for (let count = 0; ; count++) {
        if (count % SHELVED_PER_TURN === 0) await tasks.nextTurn()
        const held = endpoint.waiting.first()
        const taker = this.takerAt(endpoint)
        if (!held || !taker || tasks.stopped) break
        if (taker === 'inbox') this.deliverToInbox(held)
        else await this.handOver(held)
        endpoint.error = undefined
      }
      rest()
    } catch (error) {
      tasks.after(RETRY_MS, rest)
      if (!(error instanceof FaultError)) throw error
      if (endpoint.error !== error.message) {
        observer.notice({
          kind: 'delivery',
          message: `Cannot deliver to ${endpoint.eid}. ${error.message}`,
        })
      }
      endpoint.error = error.message
    }
  }

  private async handOver(held: Held): Promise<void> {
    const folder = this.registrations.get(held.header.destination)?.folder
    this.lend(held)
    try {
      const bundle = orThrow(await this.agent.contents.readOne(held))
      if (held.state !== 'delivering') return
      if (folder === undefined) echo(this.agent, held, bundle)
      else await this.land(held, bundle, folder)
    } catch (error) {
      // One that was cancelled, expired or set aside meanwhile has its reason on record.
      if (held.state === 'gone' && error instanceof FaultError) return
      this.takeBack(held)
      throw error
    }
  }

  private async land(held: Held, { payload }: Bundle, folder: string): Promise<void> {
    const { ports, store, tasks } = this.agent
    await ports.folders.land(folder, { id: held.id, name: held.notes?.fileName, payload })
    this.deliverAndDiscard(held, `to the folder ${folder}`)
    store.afterSync(() => tasks.background(ports.folders.landed(folder, held.id)))
  }

  private deliverToInbox(held: Held): void {
    const { dispatch, custody, retention, clock } = this.agent
    this.recordDelivery(held, 'to the inbox')
    if (held.notes?.custody) custody.unindex(held)
    dispatch.withdraw(held)
    retention.annotate(held, { inboxAtMs: clock.nowMs(), custody: undefined })
    this.shelve(held)
  }

  private recordDelivery(held: Held, how: string): void {
    const { chronicle, reports, expiry, observer } = this.agent
    chronicle.record(held, 'delivered', '', how)
    reports.send(held, DELIVERED)
    if (!isRecord(held) && held.header.source !== NULL_EID) {
      expiry.remember(wholeId(held.id), held.expiresAtMs + REMEMBER_BEYOND_EXPIRY_MS)
    }
    observer.delivered(held.header.destination)
  }

  private endpoint(eid: Eid): Endpoint {
    let endpoint = this.endpoints.get(eid)
    if (!endpoint) this.endpoints.set(eid, (endpoint = new Endpoint(eid)))
    return endpoint
  }
}
