import type { Eid } from '../bundle/eid'
import { carriesData, groupBy } from './contact'
import type { Contact } from './router'
import { BookedContact, type Ledger, type Load } from './booked-contact'
import { Timeline } from './timeline'

export interface GraphNode {
  readonly edges: Edge[]
  /** The earliest arrival found by the search numbered `search`. */
  arrivalMs: number
  search: number
}

/** Every contact from one node to another. Most searches never look at most edges. */
export class Edge {
  private timeline: Timeline<BookedContact> | undefined

  constructor(
    readonly to: GraphNode,
    private readonly contacts: readonly Contact[],
    private readonly ledger: Ledger,
  ) {}

  get bookedContacts(): Timeline<BookedContact> {
    this.timeline ??= new Timeline(
      this.contacts.map((contact) => new BookedContact(contact, this.ledger)),
    )
    return this.timeline
  }
}

/** The part of a bundle that one contact carries. */
export interface Piece {
  readonly booked: BookedContact
  readonly sizeBytes: number
}

/** How a bundle gets over one edge. */
export interface EdgeTraversal {
  readonly edge: Edge
  /** The first contact that it uses, and its place on the edge. */
  readonly booked: BookedContact
  readonly index: number
  /** Undefined when that contact carries all of it. */
  readonly pieces: readonly Piece[] | undefined
  readonly arrivalMs: number
}

interface Label {
  readonly node: GraphNode
  readonly arrivalMs: number
  readonly crossing: EdgeTraversal | undefined
  readonly previous: Label | undefined
}

/** Cuts a bundle over the contacts of an edge from `first` on, filling each in turn. */
export function spread(
  edge: Edge,
  first: number,
  load: Load,
  atMs: number,
  nowMs: number,
): EdgeTraversal | undefined {
  const { items } = edge.bookedContacts
  const pieces: Piece[] = []
  let leftBytes = load.sizeBytes
  let arrivalMs = atMs
  let start: { booked: BookedContact; index: number } | undefined
  for (let index = first, booked; (booked = items[index]); index++) {
    const sizeBytes = Math.min(leftBytes, booked.roomBytes(load.priority, atMs, nowMs))
    if (sizeBytes === 0) continue
    start ??= { booked, index }
    pieces.push({ booked, sizeBytes })
    // Rounding may put the last byte that fits a hair past the end.
    const latestMs = booked.endMs + booked.lightTimeMs
    const pieceMs = Math.min(latestMs, booked.arrivalMs(sizeBytes, load.priority, atMs, nowMs))
    arrivalMs = Math.max(arrivalMs, pieceMs)
    leftBytes -= sizeBytes
    if (leftBytes === 0)
      return { edge, booked: start.booked, index: start.index, pieces, arrivalMs }
  }
  return undefined
}

/** The earliest way over an edge, if there is one that arrives before `beforeMs`. */
function cross(
  edge: Edge,
  load: Load,
  atMs: number,
  nowMs: number,
  beforeMs: number,
): EdgeTraversal | undefined {
  const { items } = edge.bookedContacts
  const first = edge.bookedContacts.firstUnended(atMs)
  let best: EdgeTraversal | undefined
  let bestMs = beforeMs
  let crowded = false
  for (let index = first, booked; (booked = items[index]) && booked.startMs < bestMs; index++) {
    const arrivalMs = booked.arrivalMs(load.sizeBytes, load.priority, atMs, nowMs)
    if (arrivalMs === Infinity) crowded = true
    if (arrivalMs >= bestMs) continue
    bestMs = arrivalMs
    best = { edge, booked, index, pieces: undefined, arrivalMs }
  }
  const cut = crowded && load.divisible ? spread(edge, first, load, atMs, nowMs) : undefined
  return cut && cut.arrivalMs < bestMs ? cut : best
}

function crossingsTo(last: Label): EdgeTraversal[] {
  const crossings: EdgeTraversal[] = []
  for (let label: Label | undefined = last; label?.crossing; label = label.previous) {
    crossings.push(label.crossing)
  }
  return crossings.reverse()
}

export class ContactGraph {
  readonly ledger: Ledger = { bookedContacts: 0, searches: 0, freedMs: 0 }
  readonly source: GraphNode
  private readonly nodes = new Map<Eid, GraphNode>()

  constructor(nodeId: Eid, contacts: readonly Contact[]) {
    this.source = this.add(nodeId)
    const usable = contacts.filter((contact) => carriesData(contact) && contact.to !== nodeId)
    for (const [from, outgoing] of groupBy(usable, (contact) => contact.from)) {
      const { edges } = this.add(from)
      for (const [to, between] of groupBy(outgoing, (contact) => contact.to)) {
        edges.push(new Edge(this.add(to), between, this.ledger))
      }
    }
  }

  node(id: Eid): GraphNode | undefined {
    return this.nodes.get(id)
  }

  /**
   * The earliest arrival, and among equals the fewest hops. Round n extends the paths of n - 1
   * hops that improved on all before them. One label a node is enough, because a bundle that is
   * at a node sooner never leaves it later.
   */
  search(
    firstEdges: readonly Edge[],
    destination: GraphNode,
    load: Load,
    nowMs: number,
  ): EdgeTraversal[] | undefined {
    const search = ++this.ledger.searches
    let best: Label | undefined
    let round: Label[] = [
      { node: this.source, arrivalMs: nowMs, crossing: undefined, previous: undefined },
    ]
    while (round.length > 0) {
      const improved = new Map<GraphNode, Label>()
      for (const previous of round) {
        for (const edge of previous.crossing ? previous.node.edges : firstEdges) {
          const node = edge.to
          const knownMs = node.search === search ? node.arrivalMs : Infinity
          const beforeMs = Math.min(knownMs, best?.arrivalMs ?? Infinity)
          if (previous.arrivalMs >= beforeMs) continue
          const crossing = cross(edge, load, previous.arrivalMs, nowMs, beforeMs)
          if (!crossing) continue
          node.search = search
          node.arrivalMs = crossing.arrivalMs
          const label = { node, arrivalMs: crossing.arrivalMs, crossing, previous }
          if (node === destination) best = label
          else improved.set(node, label)
        }
      }
      round = [...improved.values()].sort((a, b) => a.arrivalMs - b.arrivalMs)
    }
    return best && crossingsTo(best)
  }

  private add(id: Eid): GraphNode {
    const node = this.nodes.get(id) ?? { edges: [], arrivalMs: Infinity, search: 0 }
    this.nodes.set(id, node)
    return node
  }
}
