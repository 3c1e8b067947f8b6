import { BundleFlag } from '../bundle/bundle'
import { isSingleton, NULL_EID, type Eid } from '../bundle/eid'
import { frameLength } from '../bundle/payload'
import type { Agent } from './agent'
import { has } from './held'
import { notesFor } from './notes'
import type { Intake } from './retention'

/** Bundles that go more than one way get a stored copy for each further neighbour. */
export class Copies {
  constructor(private readonly agent: Agent) {}

  /** Gives how many it made. */
  make(intake: Intake): number {
    const { agent } = this
    const hops = this.furtherHops(intake)
    for (const via of hops) {
      // Copies must not supersede one another.
      const notes = { ...notesFor(agent, intake.bundle, undefined), superseding: undefined, via }
      agent.retention.keep({ ...intake, notes })
    }
    return hops.length
  }

  private furtherHops({ id, header, frame, expiresAtMs }: Intake): Eid[] {
    const { routing, delivery, store, holdings } = this.agent
    const critical = has(header, BundleFlag.critical)
    if (!critical && (header.destination.startsWith('ipn:') || isSingleton(header.destination)))
      return []
    if (delivery.isLocal(header.destination)) {
      // RFC 9171 §5.3: a group's bundle is delivered here and goes on to the other members.
      const { node, routed } = routing.staticHop(header.destination)
      return routed && node !== header.from && !isSingleton(header.destination) ? [node] : []
    }
    const original = holdings.find(id)
    if (!critical || !original || store.remembers(id)) return []
    // draft-ietf-dtn-bpbis-00 §5.4 step 2. Remembering it keeps the copies from multiplying.
    if (header.source !== NULL_EID) this.agent.expiry.remember(id, expiresAtMs)
    const [first, ...rest] = routing.plausibleHops(header, frameLength(frame), expiresAtMs)
    if (rest.length > 0) this.agent.retention.annotate(original, { via: first })
    return rest
  }
}
