import type { Agent } from '../../agent/agent'
import { Held } from '../../agent/held'
import { wholeId, type BundleId } from '../../bundle/identity'
import type { Arrival, Partials } from '../../links/chunks/partials'

/** Above the serial of any stored bundle, so that these sort as the newest. */
const FIRST_SERIAL = 2 ** 52

/** A bundle that is still on its way in, in the shape that lists filter and sort. */
export class Arriving extends Held {
  constructor(
    serial: number,
    readonly arrival: Arrival,
  ) {
    super(serial, arrival.metadata)
  }
}

/** One for each bundle that has no row among those held. */
export function arrivingAt({ holdings }: Agent, partials: Pick<Partials, 'list'>): Arriving[] {
  const byId = new Map<BundleId, Arrival>()
  for (const arrival of partials.list()) {
    const { id } = arrival.metadata
    if (holdings.find(id) || holdings.fragments.has(wholeId(id))) continue
    if (arrival.state === 'moving' || !byId.has(id)) byId.set(id, arrival)
  }
  return [...byId.values()].map((arrival, index) => new Arriving(FIRST_SERIAL + index, arrival))
}
