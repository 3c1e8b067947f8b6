import { wholeId, type BundleId } from '../../bundle/identity'
import { StoredBundle } from '../bundles/stored-bundle'
import type { PartialPort } from '../ports'
import type { Stages } from '../stages'

/** Above the serial of any stored bundle, so that these sort as the newest. */
const FIRST_SERIAL = 2 ** 52

/** A bundle that is still on its way in, in the shape that lists filter and sort. */
export class Arriving extends StoredBundle {
  constructor(
    serial: number,
    readonly arrival: ReturnType<PartialPort['list']>[number],
  ) {
    super(serial, arrival.metadata, 'arriving')
  }
}

/** One for each bundle that has no row among those stored. */
export function listArriving({
  catalog,
  partials,
}: Pick<Stages, 'catalog' | 'partials'>): Arriving[] {
  const byId = new Map<BundleId, Arriving['arrival']>()
  for (const arrival of partials.list()) {
    const { id } = arrival.metadata
    if (catalog.find(id) || catalog.fragments.has(wholeId(id))) continue
    if (arrival.state === 'moving' || !byId.has(id)) byId.set(id, arrival)
  }
  return [...byId.values()].map((arrival, index) => new Arriving(FIRST_SERIAL + index, arrival))
}
