import { BundleFlag } from '../bundle/bundle'
import { nodeOf, type Eid } from '../bundle/eid'
import { wholeId, type BundleId } from '../bundle/identity'
import { RateMeter } from '../bundle/rate-meter'
import { SortedList } from './collections/sorted-list'
import { byArrival, has, type Held } from './held'

/** What waits for one destination node. */
export class Backlog {
  readonly byExpiry = new SortedList<Held>(
    (a, b) => a.expiresAtMs - b.expiresAtMs || a.serial - b.serial,
  )
  bytes = 0
  atRisk = 0

  constructor(readonly node: Eid) {}
}

/** The fragments and copies of fragments of one bundle, which an operator sees as one thing. */
export class Fragments {
  /** Oldest first. */
  readonly parts = new Set<Held>()
  readonly meter = new RateMeter()
  sizeBytes = 0
  payloadLength = 0
  /** Only the fragment with the payload's first byte has it. */
  fileName: string | undefined

  get oldest(): Held | undefined {
    return this.parts.values().next().value
  }
}

/** The indexes over what the node holds. Inbox items can be found, but are not listed. */
export class Holdings {
  readonly all = new SortedList<Held>(byArrival)
  readonly backlogs = new Map<Eid, Backlog>()
  /** By the whole bundle's ID. */
  readonly fragments = new Map<BundleId, Fragments>()
  /** Rises with every change that an operator could see. */
  revision = 0
  private readonly byId = new Map<BundleId, Held>()
  private fragmentCount = 0
  private lastDestination: Eid = ''
  private lastNode: Eid = ''

  /** The fragments of one bundle count once. */
  get bundleCount(): number {
    return this.all.size - this.fragmentCount + this.fragments.size
  }

  find(id: BundleId): Held | undefined {
    return this.byId.get(id)
  }

  fragmentsWith(held: Held): Fragments | undefined {
    return has(held.header, BundleFlag.fragment) ? this.fragments.get(wholeId(held.id)) : undefined
  }

  /** Administrative records, anonymous bundles and copies may share an identity. */
  freeId(id: BundleId, serialHint: number): BundleId {
    if (!this.byId.has(id)) return id
    let copy = this.byId.has(`${id}~2`) ? serialHint + 2 : 2
    while (this.byId.has(`${id}~${copy}`)) copy++
    return `${id}~${copy}`
  }

  add(held: Held): void {
    this.byId.set(held.id, held)
    this.all.add(held)
    const backlog = this.backlogOf(held)
    backlog.byExpiry.add(held)
    backlog.bytes += held.sizeBytes
    if (has(held.header, BundleFlag.fragment)) this.countFragment(held, 1)
    this.revision++
  }

  unlist(held: Held): void {
    if (!this.all.delete(held)) return
    const backlog = this.backlogOf(held)
    backlog.byExpiry.delete(held)
    backlog.bytes -= held.sizeBytes
    if (backlog.byExpiry.size === 0) this.backlogs.delete(backlog.node)
    this.revision++
  }

  remove(held: Held): void {
    this.unlist(held)
    this.byId.delete(held.id)
    if (has(held.header, BundleFlag.fragment)) this.countFragment(held, -1)
    this.revision++
  }

  /** After the clock has jumped. Only an expiry that follows from an age moves with it. */
  shiftTimes(held: Held, byMs: number): void {
    const byExpiry = held.notes?.agesOut ? this.backlogOf(held).byExpiry : undefined
    byExpiry?.delete(held)
    held.receivedAtMs += byMs
    if (byExpiry) byExpiry.add(held)
    else held.staysMs -= byMs
  }

  setOutlook(held: Held, outlook: Held['outlook']): void {
    const before = held.risk ? 1 : 0
    held.outlook = outlook
    const change = (held.risk ? 1 : 0) - before
    if (change !== 0) this.backlogOf(held).atRisk += change
  }

  private countFragment(held: Held, sign: 1 | -1): void {
    const id = wholeId(held.id)
    const fragments = this.fragments.get(id) ?? new Fragments()
    if (sign > 0) fragments.parts.add(held)
    else fragments.parts.delete(held)
    this.fragmentCount += sign
    fragments.sizeBytes += sign * held.sizeBytes
    fragments.payloadLength += sign * held.payloadLength
    fragments.fileName ??= held.notes?.fileName
    if (fragments.parts.size > 0) this.fragments.set(id, fragments)
    else this.fragments.delete(id)
  }

  private backlogOf({ header: { destination } }: Held): Backlog {
    if (destination !== this.lastDestination) {
      this.lastDestination = destination
      this.lastNode = nodeOf(destination)
    }
    let backlog = this.backlogs.get(this.lastNode)
    if (!backlog) this.backlogs.set(this.lastNode, (backlog = new Backlog(this.lastNode)))
    return backlog
  }
}
