import type { z } from 'zod'
import type { Agent } from '../../agent/agent'
import { REPORT_FLAG } from '../../agent/reports'
import { cookieOf } from '../../agent/superseding/matching'
import { envelopeBytesOf, type TransmissionRequest } from '../../agent/transmission'
import { BundleFlag } from '../../bundle/bundle'
import { parseDuration } from '../../bundle/duration'
import { firstRule } from '../../bundle/eid-pattern'
import { orThrow } from '../../bundle/fault'
import { priorityValue } from '../../settings/fields'
import { parseSupersedingRule } from '../../settings/superseding-rule'
import type { ParsedInputOf, SendPreview, Sent } from '../contract'
import type { sendOptions } from '../contract/bundles'
import { routeOf } from './bundle-rows'
import { withPayload } from './incoming-bytes'
import type { Services } from './services'
import { utc, Waiting } from './waiting'

type Options = z.output<typeof sendOptions>

function flagsOf(options: Options): number {
  const chosen = [
    options.custody && BundleFlag.custodyRequested,
    options.requestAck && BundleFlag.ackRequested,
    options.doNotFragment && BundleFlag.doNotFragment,
    options.critical && BundleFlag.critical,
    options.service === 'reliable' && BundleFlag.reliable,
    options.service === 'best-effort' && BundleFlag.bestEffort,
    ...(options.reports ?? []).map((status) => REPORT_FLAG[status]),
  ]
  return chosen.reduce<number>((flags, flag) => flags | (flag || 0), 0)
}

function requestOf(agent: Agent, options: Options): TransmissionRequest {
  const { to: destination, lifetime, priority, supersede, flowLabel } = options
  const format = agent.transmission.formatFor({ destination, format: options.format }).name
  const request = {
    destination,
    source: options.from,
    reportTo: options.reportTo,
    format: options.format,
    lifetimeMs: lifetime === undefined ? undefined : orThrow(parseDuration(lifetime)),
    priority: priority === undefined ? undefined : priorityValue(priority, format === 'bpbis-00'),
    flags: flagsOf(options),
    hopLimit: options.hopLimit,
    crcBits: options.crcBits,
    flowLabel: flowLabel === undefined ? undefined : Buffer.from(flowLabel),
    fileName: options.fileName,
    superseding: {
      rule: supersede === undefined ? undefined : orThrow(parseSupersedingRule(supersede)),
      cookie: cookieOf(options.cookie),
      sign: options.signSuperseding,
    },
  }
  orThrow(agent.transmission.check(request))
  return request
}

export async function send(
  { agent }: Services,
  options: Options,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<Sent> {
  const request = requestOf(agent, options)
  return withPayload(agent, chunks, async (payload) => {
    const format = agent.transmission.formatFor(request, payload.length).name
    const warning = agent.transmission.obstacleFor({ ...request, format }, payload.length)
    const id = orThrow(await agent.transmission.transmit({ ...request, format }, payload))
    return warning === undefined ? { id } : { id, warning }
  })
}

export function previewSend(
  services: Services,
  { sizeBytes, ...options }: ParsedInputOf<'bundles.previewSend'>,
): SendPreview {
  const { agent } = services
  const { settings, delivery, routing, forwarding, transmission, clock, times } = agent
  const asked = requestOf(agent, options)
  orThrow(agent.room.check(sizeBytes - services.partials.idleBytes))
  const format = transmission.formatFor(asked, sizeBytes).name
  const request = { ...asked, format }
  const header = transmission.flowOf(request)
  const { source, destination } = header
  const supersede =
    options.supersede ??
    firstRule(settings.superseding.send, { source, destination })?.supersede ??
    null
  const waiting = new Waiting(services)
  if (delivery.isLocal(destination)) {
    const outlook = `It is for this node. ${waiting.forEndpoint(destination).words}.`
    return { format, local: true, route: null, outlook, risk: null, supersede }
  }
  const expiresAtMs = clock.nowMs() + (request.lifetimeMs ?? times.lifetimeMs)
  const choice = routing.choose(
    header,
    sizeBytes + envelopeBytesOf(request, settings.nodeId),
    expiresAtMs,
  )
  const warning = transmission.obstacleFor(request, sizeBytes)
  const { node, linkName, forecast } = choice
  const service = options.service ?? 'any'
  const connected = forwarding.neighbours.get(node)?.outlet(linkName, service).channel !== undefined
  const wait = waiting.forNeighbour(node, linkName, service, connected)
  const route = routeOf(agent, choice, destination, forecast)
  const risk = forecast?.kind === 'none' && forecast.why !== 'unreachable' ? forecast.why : null
  const outlook = [
    warning ??
      (wait.code === 'queued'
        ? `It will go to ${node} now.`
        : `It will wait here. ${wait.words.replace(/\.$/, '')}.`),
    route?.arrivesAtMs ? `It should arrive at ${utc(route.arrivesAtMs)}.` : '',
    risk === 'expires' ? 'By the plan it will expire before it can arrive.' : '',
    risk === 'too-large' ? 'No planned contact has room for it.' : '',
  ]
  return {
    format,
    local: false,
    route,
    outlook: outlook.filter(Boolean).join(' '),
    risk,
    ...(warning && { warning }),
    supersede,
  }
}
