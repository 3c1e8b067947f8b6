import { formatDuration } from '../../src-main/bundle/duration'
import { nodeOf } from '../../src-main/bundle/eid'
import type { HistoryEventName, Journey, TimelineEntry } from '../api/types'

/** Every time that one kind of event happened at one node: fragments and resends repeat them. */
export interface Mark {
  readonly event: HistoryEventName
  readonly first: TimelineEntry
  readonly lastMs: number
  readonly count: number
}

export interface Lane {
  readonly node: string
  readonly marks: readonly Mark[]
  /** How it got here from the lane above, when something is known of both. */
  readonly hop: { readonly left: TimelineEntry; readonly delay: string } | undefined
}

function marksOf(entries: readonly TimelineEntry[]): Mark[] {
  const marks = new Map<HistoryEventName, Mark>()
  for (const entry of entries) {
    const { first = entry, count = 0 } = marks.get(entry.event) ?? {}
    marks.set(entry.event, { event: entry.event, first, lastMs: entry.timeMs, count: count + 1 })
  }
  return [...marks.values()]
}

function delayWords(left: TimelineEntry, arrived: TimelineEntry): string {
  const delayMs = arrived.timeMs - left.timeMs
  // A sender records "forwarded" at the acknowledgement, and some formats report whole seconds.
  if (delayMs <= 0) return delayMs > -1000 ? 'under 1s' : 'clocks differ'
  if (left.clock === 'arrival') return 'unknown'
  const bound = arrived.clock === 'arrival' || left.event !== 'forwarded'
  return `${bound ? 'at most ' : ''}${formatDuration(delayMs)}`
}

function hopBetween(above: readonly TimelineEntry[], here: readonly TimelineEntry[]): Lane['hop'] {
  const [arrived] = here
  if (!arrived) return undefined
  const earlier = ({ timeMs }: TimelineEntry): boolean => timeMs <= arrived.timeMs
  const departures = above.filter(({ event }) => event === 'forwarded')
  // If no departure is known, the arrival at the previous node still bounds the hop.
  const left = departures.findLast(earlier) ?? departures[0] ?? above.find(earlier)
  return left && { left, delay: delayWords(left, arrived) }
}

/** A lane per node, from the source to the destination, whatever their clocks say. */
export function lanesOf({ source, destination, entries }: Journey): Lane[] {
  const inOrder = entries.toSorted((a, b) => a.timeMs - b.timeMs)
  const first = nodeOf(source)
  const last = destination === null ? undefined : nodeOf(destination)
  const rank = (node: string): number => (node === last ? 1 : node === first ? -1 : 0)
  const nodes = [...new Set([...inOrder.map(({ node }) => nodeOf(node)), ...(last ? [last] : [])])]
  const groups = nodes
    .sort((a, b) => rank(a) - rank(b))
    .map((node) => ({ node, here: inOrder.filter((entry) => nodeOf(entry.node) === node) }))
  return groups.map(({ node, here }, index) => ({
    node,
    marks: marksOf(here),
    hop: hopBetween(groups[index - 1]?.here ?? [], here),
  }))
}

/** Moves sorted positions apart until each is `gap` from the next, keeping all within `limit`. */
export function spread(positions: readonly number[], gap: number, limit: number): number[] {
  let previous = -Infinity
  return positions
    .map((position) => (previous = Math.max(position, previous + gap)))
    .map((position, index, { length }) => Math.min(position, limit - (length - 1 - index) * gap))
}
