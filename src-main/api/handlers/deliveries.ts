import type { Receiver } from '../../agent/delivery/receiver'
import { has, isRecord, type Held } from '../../agent/held'
import { BundleFlag } from '../../bundle/bundle'
import type { Eid } from '../../bundle/eid'
import type { Arrival } from '../contract'
import type { Session } from '../node-api'
import { refuse, synced, toBase64, type HandlersOf, type Services } from './services'

const LOAN_MS = 60_000

export function arrivalOf(held: Held): Arrival {
  const { id, header, payloadLength, receivedAtMs } = held
  return {
    id,
    format: header.format,
    source: header.source,
    destination: header.destination,
    payloadLength,
    receivedAtMs,
    fileName: held.notes?.fileName ?? null,
    ackRequested: has(header, BundleFlag.ackRequested),
    adminRecord: isRecord(held),
  }
}

export function deliveryHandlers(services: Services): HandlersOf<'deliveries.'> {
  const { agent } = services
  const attached = new WeakMap<Session, Map<Eid, Receiver>>()
  /** Receivers of plain HTTP requests, whose confirmation comes in another request. */
  const detached = new Set<Receiver>()

  function receiverFor(session: Session, endpoint: Eid): Receiver {
    const receivers = attached.get(session) ?? new Map<Eid, Receiver>()
    attached.set(session, receivers)
    const known = receivers.get(endpoint)
    if (known) return known
    const receiver = agent.delivery.attach(endpoint)
    receivers.set(endpoint, receiver)
    session.signal.addEventListener('abort', () => detached.has(receiver) || receiver.close())
    return receiver
  }

  function dismiss(receiver: Receiver): void {
    detached.delete(receiver)
    receiver.close()
  }

  return {
    async 'deliveries.take'({ endpoint, max, waitMs }, session) {
      if (!agent.delivery.isLocal(endpoint)) {
        const message = `${endpoint} is not an endpoint of this node, ${agent.settings.nodeId}. To receive for a group, register it first.`
        refuse('invalid', message, 'endpoint')
      }
      if (session.signal.aborted) return []
      const receiver = receiverFor(session, endpoint)
      const loans = await receiver.take(max, waitMs)
      if (!session.lasting && loans.length === 0) receiver.close()
      else if (!session.lasting) {
        detached.add(receiver)
        agent.tasks.after(LOAN_MS, () => dismiss(receiver))
      }
      return loans.map(({ held, bundle: { payload } }) => ({
        ...arrivalOf(held),
        base64: payload instanceof Uint8Array ? toBase64(payload) : null,
      }))
    },

    async 'deliveries.confirm'({ ids }, session) {
      const receivers = [...(attached.get(session)?.values() ?? []), ...detached]
      const unknown = ids.filter((id) => !receivers.some((receiver) => receiver.confirm(id)))
      for (const receiver of detached) if (!receiver.hasLoans) dismiss(receiver)
      await synced(services)
      if (unknown.length === 0) return null
      return refuse(
        'not-found',
        `${unknown[0]} is not on loan to this program: take it again.`,
        'ids',
      )
    },
  }
}
