import { configuredState } from '../../agent/delivery/endpoint'
import { byArrival } from '../../agent/held'
import type { Eid } from '../../bundle/eid'
import { LIMITS } from '../../bundle/limits'
import type { RegistrationRow } from '../contract'
import { arrivalOf } from './deliveries'
import { counted, done, refuse, synced, type HandlersOf, type Services } from './services'

function rowOf({ agent: { delivery } }: Services, eid: Eid): RegistrationRow {
  const registration = delivery.registrationOf(eid)
  const endpoint = delivery.endpoints.get(eid)
  const configured = registration ? configuredState(registration) : 'passive'
  const receivers = endpoint?.receivers.size ?? 0
  return {
    endpoint: eid,
    registered: registration !== undefined,
    state: receivers > 0 ? 'active' : configured,
    configuredState: configured,
    onFailure: registration?.onFailure ?? 'defer',
    folder: registration?.folder ?? null,
    receivers,
    waiting: endpoint ? endpoint.waiting.size + endpoint.lent.size : 0,
    inbox: endpoint?.inbox.size ?? 0,
    error: endpoint?.error ?? null,
  }
}

export function registrationHandlers(
  services: Services,
): HandlersOf<'registrations.' | 'inbox.' | 'outboxes.'> {
  const { agent, configuration } = services
  const { delivery } = agent
  return {
    'registrations.list'() {
      const registered = agent.settings.registrations.map((it) => it.endpoint)
      const eids = [...new Set([...registered, ...delivery.endpoints.keys()])]
      return eids.slice(0, LIMITS.pageRows).map((eid) => rowOf(services, eid))
    },

    async 'registrations.save'(registration, session) {
      const { endpoint } = registration
      await configuration.update(session, ({ registrations }) => {
        const at = registrations.findIndex((it) => it.endpoint === endpoint)
        return {
          registrations:
            at < 0 ? [...registrations, registration] : registrations.with(at, registration),
        }
      })
      return done(services, `Registered ${endpoint} as ${configuredState(registration)}.`)
    },

    async 'registrations.remove'({ endpoint }, session) {
      if (!delivery.registrationOf(endpoint))
        refuse('not-found', `${endpoint} is not registered.`, 'endpoint')
      await configuration.update(session, ({ registrations }) => ({
        registrations: registrations.filter((it) => it.endpoint !== endpoint),
      }))
      return done(services, `Removed the registration of ${endpoint}.`)
    },

    async 'registrations.poll'({ endpoint }) {
      const id = delivery.poll(endpoint)?.id ?? null
      await synced(services)
      done(services, `Polled ${endpoint}: ${id ?? 'nothing waits'}.`)
      return { id }
    },

    'inbox.list'({ endpoint, offset, limit }) {
      const inboxes = [...delivery.endpoints.values()]
        .filter(({ eid }) => endpoint === undefined || eid === endpoint)
        .map(({ inbox }) => inbox)
      const depth = offset + limit
      const newest = inboxes.flatMap((inbox) => inbox.slice(Math.max(0, inbox.size - depth), depth))
      return {
        total: inboxes.reduce((sum, inbox) => sum + inbox.size, 0),
        rows: newest
          .sort((a, b) => byArrival(b, a))
          .slice(offset, depth)
          .map((held) => ({ ...arrivalOf(held), deliveredAtMs: held.notes?.inboxAtMs ?? 0 })),
      }
    },

    async 'inbox.remove'({ ids }) {
      const items = [...new Set(ids)].map((id) => {
        const held = agent.holdings.find(id)
        return held?.state === 'inbox'
          ? held
          : refuse('not-found', `${id} is not in the inbox.`, 'ids')
      })
      await agent.tasks.inTurns(items, (held) => {
        if (held.state === 'inbox') agent.retention.discard(held)
      })
      await synced(services)
      done(services, `Removed ${counted(items.length, 'item')} from the inbox.`)
      return { count: items.length }
    },

    'outboxes.list': () => services.outboxes.rows(),
  }
}
