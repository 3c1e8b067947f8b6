import type { Agent } from '../../agent/agent'
import { byArrival, byQueueOrder, type Held } from '../../agent/held'
import { matchesEid } from '../../bundle/eid-pattern'
import type { Page, ParsedInputOf } from '../contract'
import type { Waiting } from './waiting'

type Query = ParsedInputOf<'bundles.list'>
export type Filter = Query['filter']
type Order = (a: Held, b: Held) => number

const SCANNED_PER_TURN = 50_000
/** Up to this depth, keeping only the best so far is quicker than sorting everything. */
const SHALLOW_ROWS = 5000

function byText(field: 'source' | 'destination' | 'format'): Order {
  return ({ header: a }, { header: b }) =>
    a[field] === b[field] ? 0 : a[field] < b[field] ? -1 : 1
}

const ORDERS: Record<Query['sort'], Order> = {
  received: byArrival,
  place: (a, b) =>
    Number(b.state === 'queued') - Number(a.state === 'queued') || byQueueOrder(a, b),
  source: byText('source'),
  destination: byText('destination'),
  format: byText('format'),
  size: (a, b) => a.sizeBytes - b.sizeBytes,
  priority: (a, b) => a.header.priority - b.header.priority,
  expires: (a, b) => a.expiresAtMs - b.expiresAtMs,
}

/** The oldest fragment of a bundle stands for them all. */
export function testFor(agent: Agent, waiting: Waiting, filter: Filter): (held: Held) => boolean {
  const { holdings } = agent
  const { destination, format, custody, waitCode, atRisk } = filter
  const search = filter.search?.trim()
  const text = search ? new RegExp(search.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'i') : undefined
  return (held) =>
    held.state !== 'gone' &&
    held.state !== 'inbox' &&
    (holdings.fragmentsWith(held)?.oldest ?? held) === held &&
    (destination === undefined || matchesEid(destination, held.header.destination)) &&
    (format === undefined || held.header.format === format) &&
    (custody === undefined || (held.notes?.custody !== undefined) === custody) &&
    (atRisk === undefined || (held.risk !== undefined) === atRisk) &&
    (waitCode === undefined || waiting.codeOf(held) === waitCode) &&
    (!text ||
      text.test(held.id) ||
      text.test(held.header.destination) ||
      text.test(held.notes?.fileName ?? holdings.fragmentsWith(held)?.fileName ?? ''))
}

async function visitMatches(
  agent: Agent,
  bundles: readonly Held[],
  test: (held: Held) => boolean,
  visit: (held: Held) => void,
): Promise<void> {
  for (let start = 0; start < bundles.length; start += SCANNED_PER_TURN) {
    if (start > 0) await agent.tasks.nextTurn()
    for (const held of bundles.slice(start, start + SCANNED_PER_TURN)) if (test(held)) visit(held)
  }
}

export async function findAll(agent: Agent, waiting: Waiting, filter: Filter): Promise<Held[]> {
  const found: Held[] = []
  const bundles = agent.holdings.all.toArray().concat(waiting.arriving)
  await visitMatches(agent, bundles, testFor(agent, waiting, filter), (held) => found.push(held))
  return found
}

export async function findPage(agent: Agent, waiting: Waiting, query: Query): Promise<Page<Held>> {
  const { filter, sort, descending, offset, limit } = query
  const criteria = Object.values(filter).filter((value) => value !== undefined && value !== '')
  const custodyOnly = filter.custody === true && criteria.length === 1
  const list = filter.custody === true ? agent.custody.held : agent.holdings.all
  const arriving = filter.custody === true ? [] : waiting.arriving
  const plain = agent.holdings.fragments.size === 0
  if (sort === 'received' && plain && (criteria.length === 0 || custodyOnly)) {
    const total = list.size + arriving.length
    const end = descending ? Math.max(0, total - offset) : offset + limit
    const start = descending ? Math.max(0, end - limit) : offset
    const later = (at: number): number => Math.max(0, at - list.size)
    const rows = [...list.slice(start, end - start), ...arriving.slice(later(start), later(end))]
    return { total, rows: descending ? rows.reverse() : rows }
  }

  const ascending: Order = (a, b) => ORDERS[sort](a, b) || byArrival(a, b)
  const order: Order = descending ? (a, b) => ascending(b, a) : ascending
  const bundles = list.toArray().concat(arriving)
  if (descending) bundles.reverse()
  const depth = offset + limit
  const shallow = depth <= SHALLOW_ROWS
  let kept: Held[] = []
  let worstKept: Held | undefined
  let total = 0
  await visitMatches(agent, bundles, testFor(agent, waiting, filter), (held) => {
    total++
    if (depth === 0 || (worstKept && order(held, worstKept) > 0)) return
    if (kept.push(held) < 2 * depth || !shallow) return
    kept = kept.sort(order).slice(0, depth)
    worstKept = kept.at(-1)
  })
  return { total, rows: kept.sort(order).slice(offset, depth) }
}
