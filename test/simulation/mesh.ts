import { Network } from './network'

export const GROUP = 'dtn://crew/~all'
export const LARGEST_PAYLOAD_BYTES = 50_000

export const inboxOf = (node) => node.id.replace(/0$/, '1')

const linkName = (from, to) => from.settings.links.find((link) => link.node === to.id).name

/**
 * Nodes on slow lines with several ways between them, and one that stays dark through the storm.
 * Some lines lead to a released Waystation or to another agent, as far as their sessions can tell.
 */
export class Mesh {
  nodes = []
  lines = []

  constructor(seed) {
    this.network = new Network(seed)
    this.random = this.network.random
  }

  async build() {
    const { network, random, nodes } = this
    this.otherMake = random.pick(['current', 'current', 'released', 'other'])
    for (let number = 1, count = random.between(4, 5); number <= count; number++) {
      const node = await this.addNode(number)
      if (nodes.length > 0) this.connect(random.pick(nodes), node)
      nodes.push(node)
    }
    for (let extra = 0; extra < 3; extra++) {
      const [a, b] = [random.pick(nodes), random.pick(nodes)]
      if (a !== b && !this.neighboursOf(a).includes(b)) this.connect(a, b)
    }
    this.gateway = random.pick(nodes)
    this.dark = await this.addNode(9)
    const link = { peer: 'waystation' }
    this.darkLine = this.connect(this.gateway, this.dark, { up: false, make: 'current', link })

    // A group's bundles take one fixed way to its last member, and are delivered to those on it.
    this.lastMember = random.pick(nodes)
    this.groupHops = this.hopsTowards(this.lastMember)
    for (const node of nodes) {
      const member = node === this.lastMember || random.chance(0.5)
      const endpoints = [inboxOf(node), ...(member ? [GROUP] : [])]
      node.configure({
        registrations: endpoints.map((endpoint) => ({ endpoint, state: 'active' })),
      })
    }
    this.reroute()
    await network.run(0)
  }

  get everyNode() {
    return [...this.nodes, this.dark]
  }

  neighboursOf(node) {
    return this.network.wires.flatMap(({ a, b }) => (a === node ? b : b === node ? a : []))
  }

  /** Every node gets new routes at once, so none leads in a circle, though a bundle may go back. */
  reroute() {
    const trees = this.everyNode.map((goal) => [goal, this.hopsTowards(goal)])
    for (const node of this.everyNode) {
      const ways = trees.map(([goal, hops]) => [goal.id.replace(/0$/, '*'), hops.get(node)])
      const routes = [...ways, ['dtn://crew/*', this.groupHops.get(node)]]
        .filter(([, next]) => next)
        .map(([to, next]) => ({ to, via: linkName(node, next) }))
      node.configure({ routes })
    }
  }

  /** Larger bundles leave this node as fragments. */
  limit(node, maxBundleBytes) {
    node.configure({ links: node.settings.links.map((link) => ({ ...link, maxBundleBytes })) })
  }

  /** Short contacts with one neighbour for the next minute. */
  replan(node) {
    const { random } = this
    const to = random.pick(this.neighboursOf(node))
    const nowMs = node.clock.nowMs()
    const plan = [0, 1, 2, 3, 4, 5].map((index) => {
      const startMs = nowMs + index * 10_000 + random.between(0, 4000)
      const times = { startMs, endMs: startMs + random.between(1000, 6000), lightTimeMs: 0 }
      return { from: node.id, to: to.id, ...times, bytesPerSecond: 8000, confidence: 1 }
    })
    node.setPlan(random.chance(0.7) ? plan : [])
  }

  private async addNode(number) {
    const { random } = this
    const acceptFrom = random.chance(0.25) ? [] : ['*']
    const tight = random.chance(0.35)
    const node = await this.network.node(number, {
      statusReports: true,
      defaults: { lifetime: '6h' },
      custody: { timeout: '5s', acceptFrom },
      registrations: [{ endpoint: `ipn:${number}.1`, state: 'active' }],
      storage: tight ? { quotaBytes: random.between(25_000, 2 * LARGEST_PAYLOAD_BYTES) } : {},
    })
    node.store.syncDelayMs = random.between(1, 100)
    return node
  }

  private connect(a, b, more = {}) {
    const { random } = this
    const line = this.network.connect(a, b, {
      sessions: true,
      bytesPerSecond: random.between(6000, 16_000),
      delayMs: random.between(1, 150),
      make: random.chance(0.4) ? this.otherMake : 'current',
      ...more,
    })
    if (more.up !== false) this.lines.push(line)
    return line
  }

  /** Each node's next hop in a tree that grows from the goal at random. */
  private hopsTowards(goal) {
    const hops = new Map([[goal, undefined]])
    for (;;) {
      const edges = [...hops.keys()].flatMap((inner) =>
        this.neighboursOf(inner).flatMap((outer) => (hops.has(outer) ? [] : [[outer, inner]])),
      )
      if (edges.length === 0) return hops
      hops.set(...this.random.pick(edges))
    }
  }
}
