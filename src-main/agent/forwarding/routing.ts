import { BundleFlag } from '../../bundle/bundle'
import { nodeOf, type Eid } from '../../bundle/eid'
import { matchesEid, specificity } from '../../bundle/eid-pattern'
import { createRouter } from '../../routing/contact-router'
import type {
  Contact,
  ContactRouter,
  NoRoute,
  PlannedRoute,
  RouteQuery,
} from '../../routing/router'
import type { LinkSettings } from '../../settings/schema'
import type { Header } from '../../store/metadata'
import type { Agent } from '../agent'
import type { Held } from '../held'
import type { Alarm } from '../tasks'
import { SMALLEST_FRAGMENT_BYTES } from './carriage'
import { cutsToFit, dropsFragments, isDivisible, whyUnfit } from './suitability'

const HOPS_REMEMBERED = 10_000
const REPLAN_DELAY_MS = 2000
const BOTH_SERVICES = BundleFlag.reliable | BundleFlag.bestEffort

export interface NextHop {
  /** The destination's own node when nothing leads there. */
  readonly node: Eid
  readonly routed: boolean
  readonly link: LinkSettings | undefined
  /** Set when a static route names the link, and no other may be used. */
  readonly linkName: string | undefined
}

export interface Choice extends NextHop {
  readonly forecast?: PlannedRoute | NoRoute
}

/** Chooses next hops: by the contact plan where it has a route, and by static routes otherwise. */
export class Routing {
  private contacts: readonly Contact[] = []
  private router: ContactRouter | undefined
  private readonly hops = new Map<Eid, NextHop>()
  private lowestBookedPriority = Infinity
  private readonly replan: Alarm

  constructor(private readonly agent: Agent) {
    this.replan = agent.tasks.alarm(() => agent.dispatch.allAgain())
  }

  get hasPlan(): boolean {
    return this.router !== undefined
  }

  setPlan(contacts: readonly Contact[]): void {
    this.contacts = contacts
    this.forgetBookings()
  }

  forgetBookings(): void {
    const { contacts, agent } = this
    this.router = contacts.length > 0 ? createRouter(agent.settings.nodeId, contacts) : undefined
    this.lowestBookedPriority = Infinity
  }

  forgetHops(): void {
    this.hops.clear()
  }

  linkTo(node: Eid): LinkSettings | undefined {
    return this.agent.settings.links.find((link) => link.node === node)
  }

  /**
   * A caller with no link counts too. But anyone can claim a node ID, so on a node that has paired
   * links only an authenticated caller may draw bundles away from their routes.
   */
  isNeighbour(node: Eid): boolean {
    if (this.linkTo(node)) return true
    const channels = this.agent.forwarding.neighbours.get(node)?.channels ?? []
    if (channels.length === 0) return false
    const guarded = this.agent.settings.links.some((it) => it.requireTls || it.fingerprint)
    return !guarded || channels.some((channel) => channel.authenticated)
  }

  staticHop(destination: Eid): NextHop {
    let hop = this.hops.get(destination)
    if (!hop) {
      if (this.hops.size >= HOPS_REMEMBERED) this.hops.clear()
      this.hops.set(destination, (hop = this.findStaticHop(destination)))
    }
    return hop
  }

  canReach(destination: Eid): boolean {
    if (this.agent.delivery.isLocal(destination) || this.staticHop(destination).routed) return true
    const node = nodeOf(destination)
    return this.contacts.some((contact) => contact.to === node)
  }

  /** RFC 5050 §5.4.1: whether to declare failure, where the usual answer is to wait. */
  fails(header: Header): boolean {
    // Both flags together ask for a streaming protocol, which this node will never have.
    if ((header.flags & BOTH_SERVICES) === BOTH_SERVICES) return true
    return this.agent.settings.onNoRoute === 'fail' && !this.canReach(header.destination)
  }

  /** Whether a fragment must be joined here, since the next node might acknowledge and drop it. */
  mustJoin(header: Header, totalLength: number, expiresAtMs: number): boolean {
    const { resumption } = this.agent
    const { node, link } = this.choose(header, totalLength, expiresAtMs)
    if (!link) return false
    if (dropsFragments(link, header.format)) return true
    // A Waystation may have cut it only to be able to resume, which is no business of the next hop.
    const unasked =
      totalLength > SMALLEST_FRAGMENT_BYTES &&
      resumption.byFragments(header.from, this.linkTo(header.from), header.format)
    return unasked && !cutsToFit(link) && !resumption.byFragments(node, link, header.format)
  }

  /** Why no link to its next hop could carry a new bundle, if none could. */
  obstacleFor(header: Header, sizeBytes: number, expiresAtMs: number): string | undefined {
    const { node, linkName } = this.choose(header, sizeBytes, expiresAtMs)
    const reasons = this.agent.settings.links
      .filter((link) => link.node === node && (linkName ?? link.name) === link.name)
      .map((link) => whyUnfit(header, sizeBytes, link))
    return reasons.every(Boolean) && reasons[0]
      ? `It cannot go to ${node}: ${reasons[0]}.`
      : undefined
  }

  choose(header: Header, sizeBytes: number, expiresAtMs: number): Choice {
    const { router, agent } = this
    const fallback = this.staticHop(header.destination)
    if (!router) return fallback
    // A neighbour that the plan does not mention is always in contact.
    const unscheduled = fallback.routed && !agent.contacts.covers(fallback.node)
    if (unscheduled && fallback.node === nodeOf(header.destination)) return fallback
    const forecast = router.route(this.query(header, sizeBytes, expiresAtMs), agent.clock.nowMs())
    if (forecast.kind === 'route') {
      const usable = this.isNeighbour(forecast.nextHop) || !fallback.routed
      return usable ? { ...this.direct(forecast.nextHop), forecast } : fallback
    }
    if (unscheduled) return fallback
    if (!fallback.routed) {
      return { ...(forecast.firstHop ? this.direct(forecast.firstHop.to) : fallback), forecast }
    }
    if (forecast.why !== 'unreachable') return { ...fallback, forecast }
    // The plan ends at the neighbour, and a static route goes on from there.
    const query = { ...this.query(header, sizeBytes, expiresAtMs), destination: fallback.node }
    const firstLeg = router.route(query, agent.clock.nowMs())
    if (firstLeg.kind === 'route') {
      return firstLeg.nextHop === fallback.node ? { ...fallback, forecast: firstLeg } : fallback
    }
    return { ...fallback, forecast: firstLeg.why === 'unreachable' ? NO_MORE_CONTACTS : firstLeg }
  }

  /** Only the rest of a bundle that is half across needs a place in the plan, if it stays its course. */
  chooseFor(held: Held): Choice & { readonly sizeBytes: number } {
    const { header, sizeBytes, expiresAtMs, notes } = held
    if (notes?.via !== undefined) return { ...this.direct(notes.via), sizeBytes }
    const restBytes = sizeBytes - (notes?.progress?.doneBytes ?? 0)
    const choice = this.choose(header, restBytes, expiresAtMs)
    if (restBytes === sizeBytes || choice.node === notes?.progress?.to) {
      return { ...choice, sizeBytes: restBytes }
    }
    return { ...this.choose(header, sizeBytes, expiresAtMs), sizeBytes }
  }

  /** Chooses for a held bundle, and books its room on the contacts that it will use. */
  assign(held: Held): NextHop {
    const { router } = this
    if (!router && held.notes?.via === undefined) return this.staticHop(held.header.destination)
    const choice = this.chooseFor(held)
    if (!router || !choice.forecast) return choice
    const { forecast, sizeBytes } = choice
    this.agent.holdings.setOutlook(held, { forecast, router, sizeBytes })
    if (forecast.kind === 'route') {
      const { priority } = held.header
      router.book(forecast, this.query(held.header, sizeBytes, held.expiresAtMs))
      // It goes ahead of bundles whose forecasts did not count on it.
      if (priority > this.lowestBookedPriority) this.replan.setIn(this.replanDelayMs())
      this.lowestBookedPriority = Math.min(priority, this.lowestBookedPriority)
    }
    return choice
  }

  unassign(held: Held, sent: boolean): void {
    if (!held.outlook) return
    const { forecast, router, sizeBytes } = held.outlook
    if (forecast.kind === 'route' && router === this.router) {
      router.release(forecast, this.query(held.header, sizeBytes, held.expiresAtMs), sent)
    }
    this.agent.holdings.setOutlook(held, undefined)
  }

  /** Every neighbour with some prospect of getting a bundle there, but the one it came from. */
  plausibleHops(header: Header, sizeBytes: number, expiresAtMs: number): Eid[] {
    const { settings, clock } = this.agent
    const node = nodeOf(header.destination)
    const hops = new Set([
      ...(this.isNeighbour(node) ? [node] : []),
      ...settings.routes
        .filter((route) => matchesEid(route.to, header.destination))
        .flatMap((route) => this.linkNamed(route.via)?.node ?? []),
      ...(this.router?.plausibleNextHops(
        this.query(header, sizeBytes, expiresAtMs),
        clock.nowMs(),
      ) ?? []),
    ])
    hops.delete(header.from)
    return [...hops]
  }

  linkNamed(name: string | undefined): LinkSettings | undefined {
    return this.agent.settings.links.find((link) => link.name === name)
  }

  /** Planning again costs time for every bundle held, so a long queue does it less often. */
  private replanDelayMs(): number {
    return REPLAN_DELAY_MS + this.agent.holdings.all.size / 10
  }

  private direct(node: Eid): NextHop {
    return { node, routed: this.isNeighbour(node), link: this.linkTo(node), linkName: undefined }
  }

  /** The most specific route wins; a link counts as a route to its own node's endpoints. */
  private findStaticHop(destination: Eid): NextHop {
    const direct = this.direct(nodeOf(destination))
    const [best] = this.agent.settings.routes
      .filter((route) => matchesEid(route.to, destination) || route.to === direct.node)
      .sort((a, b) => specificity(b.to) - specificity(a.to))
    const link = best && this.linkNamed(best.via)
    // A neighbour that has called in without a link is reached directly for as long as it stays.
    const beatsDirect = direct.link && best && specificity(best.to) >= direct.node.length
    if (!link || (direct.routed && !beatsDirect)) return direct
    return { node: link.node, routed: true, link, linkName: link.name }
  }

  private query(header: Header, sizeBytes: number, expiresAtMs: number): RouteQuery {
    return {
      destination: nodeOf(header.destination),
      sizeBytes,
      priority: header.priority,
      expiresAtMs,
      divisible: this.maySpanContacts(header),
      previousNode: header.from === '' ? undefined : header.from,
    }
  }

  private maySpanContacts(header: Header): boolean {
    const { resumption } = this.agent
    const { link, node } = this.staticHop(header.destination)
    if (resumption.byChunks(node, link)) return true
    return isDivisible(header) && resumption.byFragments(node, link, header.format)
  }
}

const NO_MORE_CONTACTS: NoRoute = { kind: 'none', why: 'expires', firstHop: undefined }
