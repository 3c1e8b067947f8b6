import { spread, type EdgeTraversal } from './graph'
import type { Contact, PlannedRoute } from './router'
import type { Load, BookedContact } from './booked-contact'

/** What a bundle takes of one contact. */
interface Share {
  readonly booked: BookedContact
  /** Undefined for the whole bundle. */
  readonly sizeBytes: number | undefined
  readonly firstHop: boolean
  /** The soonest that anything on this path can use the contact. */
  readonly readyMs: number
}

/** A sequence of contacts to a destination, shared by the bundles that take it. */
export class Path {
  /** One contact a hop: the first, where a bundle is cut over several. */
  readonly hops: readonly Contact[]
  readonly cut: boolean
  readonly first: BookedContact
  private readonly shares: Share[] = []

  constructor(private readonly crossings: readonly EdgeTraversal[]) {
    const [first] = crossings
    if (!first) throw new Error('A path needs at least one hop.')
    this.first = first.booked
    this.hops = crossings.map(({ booked }) => booked.contact)
    this.cut = crossings.some(({ pieces }) => pieces)
    let reachedMs = 0
    for (const crossing of crossings) {
      const firstHop = crossing === first
      const pieces = crossing.pieces ?? [{ booked: crossing.booked, sizeBytes: undefined }]
      for (const { booked, sizeBytes } of pieces) {
        this.shares.push({
          booked,
          sizeBytes,
          firstHop,
          readyMs: Math.max(reachedMs, booked.startMs),
        })
      }
      reachedMs = Math.max(reachedMs, crossing.booked.startMs) + crossing.booked.lightTimeMs
    }
  }

  /** When a whole bundle would arrive by these contacts now, or Infinity if it does not fit. */
  arrivalMs({ sizeBytes, priority }: Load, nowMs: number): number {
    let atMs = nowMs
    for (const { booked } of this.crossings)
      atMs = booked.arrivalMs(sizeBytes, priority, atMs, nowMs)
    return atMs
  }

  /** The same hops, with the cuts made afresh for another bundle. */
  recut(load: Load, nowMs: number): EdgeTraversal[] | undefined {
    const crossings: EdgeTraversal[] = []
    let atMs = nowMs
    for (const { edge, booked, index, pieces } of this.crossings) {
      const arrivalMs = booked.arrivalMs(load.sizeBytes, load.priority, atMs, nowMs)
      const crossing = pieces
        ? spread(edge, index, load, atMs, nowMs)
        : { edge, booked, index, pieces, arrivalMs }
      if (!crossing || crossing.arrivalMs === Infinity) return undefined
      crossings.push(crossing)
      atMs = crossing.arrivalMs
    }
    return crossings
  }

  route(load: Load, arrivesAtMs: number, nowMs: number): PlannedRoute {
    const departsAtMs = this.first.departureMs(load.priority, nowMs, nowMs)
    return {
      kind: 'route',
      hops: this.hops,
      nextHop: this.first.contact.to,
      departsAtMs,
      arrivesAtMs,
    }
  }

  book(load: Load): void {
    for (const { booked, sizeBytes, readyMs } of this.shares) {
      booked.book(sizeBytes ?? load.sizeBytes, load.priority, readyMs)
    }
  }

  release(load: Load, sent: boolean, nowMs: number): void {
    for (const { booked, sizeBytes, firstHop, readyMs } of this.shares) {
      const passesAtMs = sent && !firstHop ? Math.max(nowMs, readyMs) : undefined
      booked.release(sizeBytes ?? load.sizeBytes, load.priority, passesAtMs)
    }
  }
}

/** Enough for the paths in use at one time. Bundles keep the ones that are dropped from here. */
const SHARED_PATHS = 4096

/** Hands out one Path for each sequence of contacts, and finds it again from a route. */
export class Paths {
  private readonly byContacts = new Map<string, Path>()
  private readonly byHops = new WeakMap<readonly Contact[], Path>()

  of(crossings: readonly EdgeTraversal[]): Path {
    let key = ''
    for (const { booked, pieces } of crossings) {
      key += `${booked.id} `
      for (const piece of pieces ?? []) key += `${piece.booked.id}:${piece.sizeBytes} `
    }
    const known = this.byContacts.get(key)
    if (known) return known
    if (this.byContacts.size >= SHARED_PATHS) this.byContacts.clear()
    const path = new Path(crossings)
    this.byContacts.set(key, path)
    this.byHops.set(path.hops, path)
    return path
  }

  /** Undefined for a route over another plan. */
  behind(route: PlannedRoute): Path | undefined {
    return this.byHops.get(route.hops)
  }
}
