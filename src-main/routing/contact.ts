import type { Eid } from '../bundle/eid'
import type { Contact } from './router'

/** ION's registration contact (from a node to itself) or hypothetical contact. It has no times. */
export function unscheduledContact(from: Eid, to: Eid): Contact {
  const confidence = from === to ? 1 : 0
  return { from, to, startMs: 0, endMs: 0, bytesPerSecond: 0, lightTimeMs: 0, confidence }
}

export function isScheduled(contact: Contact): boolean {
  return contact.endMs > 0
}

export function carriesData(contact: Contact): boolean {
  const { from, to, startMs, endMs, bytesPerSecond, confidence } = contact
  return from !== to && endMs > startMs && bytesPerSecond !== 0 && confidence > 0
}

export function groupBy<Item, Key>(
  items: Iterable<Item>,
  keyOf: (item: Item) => Key,
): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>()
  for (const item of items) {
    const key = keyOf(item)
    const group = groups.get(key)
    if (group) group.push(item)
    else groups.set(key, [item])
  }
  return groups
}
