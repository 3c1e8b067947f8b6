import type { Agent } from '../../agent/agent'
import { isRecord, type Held } from '../../agent/held'
import { nodeOf, type Eid } from '../../bundle/eid'
import { parseId, wholeId } from '../../bundle/identity'
import { uintToJson } from '../../bundle/uint'
import { formatSupersedingRule } from '../../settings/superseding-rule'
import type { BundleRow, CustodyState, RouteForecast } from '../contract'
import type { Waiting } from './waiting'

export function routeOf(
  agent: Agent,
  next: { readonly node: Eid; readonly linkName: string | undefined },
  destination: Eid,
  forecast: Held['forecast'],
): RouteForecast | null {
  const link = next.linkName ?? agent.routing.linkTo(next.node)?.name ?? null
  if (forecast?.kind !== 'route') {
    if (!agent.routing.isNeighbour(next.node)) return null
    return { path: [next.node], link, departsAtMs: null, arrivesAtMs: null }
  }
  const path = forecast.hops.map((hop) => hop.to)
  const allTheWay = path.at(-1) === nodeOf(destination)
  return {
    path,
    link,
    departsAtMs: forecast.departsAtMs,
    arrivesAtMs: allTheWay ? forecast.arrivesAtMs : null,
  }
}

function custodyOf(agent: Agent, held: Held): CustodyState | null {
  const custody = held.notes?.custody
  if (!custody) return null
  const remainingMs = agent.custodyTimers.remainingMs(held)
  return {
    sinceMs: held.receivedAtMs,
    from: custody.from,
    attempts: custody.attempts,
    resendAtMs: remainingMs === undefined ? null : Math.round(agent.clock.nowMs() + remainingMs),
  }
}

function placeOf(agent: Agent, held: Held): number | null {
  if (held.state === 'deliverable') {
    return 1 + (agent.delivery.endpoints.get(held.header.destination)?.waiting.rank(held) ?? 0)
  }
  const outlets = held.state === 'queued' ? held.outlet?.neighbour.outlets : undefined
  return outlets?.reduce((ahead, { queue }) => ahead + queue.rank(held), 1) ?? null
}

export function rowOf(agent: Agent, waiting: Waiting, held: Held): BundleRow {
  const { id, header, notes, outlet, sizeBytes, payloadLength, receivedAtMs, expiresAtMs } = held
  const { sequence = 0, fragment } = parseId(id) ?? {}
  const next = outlet && { node: outlet.neighbour.node, linkName: outlet.link }
  const group = agent.holdings.fragmentsWith(held)
  const gathered =
    group && (group.parts.size > 1 || held.state === 'reassembling') ? group : undefined
  return {
    id: gathered ? wholeId(id) : id,
    format: header.format,
    source: header.source,
    destination: header.destination,
    sequence: uintToJson(sequence),
    custody: notes?.custody !== undefined,
    custodyState: custodyOf(agent, held),
    waitingFor: waiting.wordsOf(held),
    waitCode: waiting.codeOf(held),
    sizeBytes: gathered?.sizeBytes ?? sizeBytes,
    payloadLength: gathered?.payloadLength ?? payloadLength,
    forwardedBytes: agent.progress.doneBytes(held),
    progress: waiting.progressOf(held),
    fragments: group?.parts.size ?? 0,
    priority: header.priority,
    place: placeOf(agent, held),
    receivedAtMs,
    expiresAtMs,
    adminRecord: isRecord(held),
    fragment: fragment ? { offset: fragment.offset, totalLength: notes?.totalLength ?? 0 } : null,
    supersede: notes?.superseding ? formatSupersedingRule(notes.superseding.rule) : null,
    fileName: notes?.fileName ?? group?.fileName ?? null,
    route: next ? routeOf(agent, next, header.destination, held.forecast) : null,
    risk: held.risk ?? null,
  }
}
