import { wholeId } from '../../bundle/identity'
import type { HistoryFilter } from '../../store/store'
import { refuse, type HandlersOf, type Services } from './services'

const EVENTS_PER_JOURNEY = 8
const MOST_EVENTS_SCANNED = 50_000

/** The bundles with the latest events that match, newest first. */
export async function latestIds(
  { agent }: Services,
  filter: HistoryFilter,
  mostEvents: number,
): Promise<string[]> {
  const search = filter.search?.trim() || undefined
  for (let limit = filter.limit * EVENTS_PER_JOURNEY; ; limit *= EVENTS_PER_JOURNEY) {
    const events = await agent.bundles.events({
      ...filter,
      search,
      limit: Math.min(limit, mostEvents),
    })
    const ids = [...new Set(events.map((event) => wholeId(event.bundleId)))]
    const enough = ids.length >= filter.limit || events.length < limit || limit >= mostEvents
    if (enough) return ids.slice(0, filter.limit)
  }
}

export function historyHandlers(services: Services): HandlersOf<'timeline.' | 'custody.' | 'log.'> {
  const { agent, log } = services
  return {
    async 'timeline.get'({ id }) {
      const [journey] = await agent.bundles.journeys([id.trim()])
      const message = `This node has no history of ${id}. Check the ID, which looks like ipn:10.1-850940242670-7.`
      return journey ?? refuse('not-found', message, 'id')
    },

    async 'timeline.list'({ event, ...rest }) {
      const filter = { ...rest, events: event && [event] }
      return agent.bundles.journeys(await latestIds(services, filter, MOST_EVENTS_SCANNED))
    },

    async 'custody.signals'({ limit }) {
      const events = await agent.bundles.events({
        events: ['signal-sent', 'signal-received'],
        limit,
      })
      return events.map(({ timeMs, event, bundleId, peer, reason }) => ({
        timeMs,
        direction: event === 'signal-sent' ? 'out' : 'in',
        bundleId,
        peer,
        words: reason,
      }))
    },

    'log.list': (filter) => log.list(filter),
  }
}
