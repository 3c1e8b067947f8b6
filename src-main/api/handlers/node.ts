import { version } from '../../../package.json'
import { bySeverity } from '../../bundle/severity'
import type { BacklogRow, NodeStatus } from '../contract'
import { CLOCK_DOUBT_ALERT } from '../contract/node'
import { linkRows } from './link-rows'
import { done, refuse, type HandlersOf, type Services } from './services'

const BACKLOG_ROWS = 200

function total<T>(items: Iterable<T>, amount: (item: T) => number): number {
  let sum = 0
  for (const item of items) sum += amount(item)
  return sum
}

function statusOf(services: Services): NodeStatus {
  const { agent, dataDir, startedAtMs } = services
  const { settings, holdings } = agent
  const { created, received, forwarded, delivered, deleted, superseded, duplicate, refused } =
    agent.chronicle.counts
  const links = linkRows(services)
  const alerts = services.alerts.list().sort(bySeverity)
  const concerns = [...links, ...alerts.filter((alert) => !alert.acknowledged)]
  return {
    nodeId: settings.nodeId,
    version,
    dataDir,
    setupPending: settings.setupPending,
    nowMs: agent.clock.nowMs(),
    startedAtMs,
    severity: concerns.sort(bySeverity)[0]?.severity ?? 'standby',
    alerts,
    bundles: holdings.bundleCount,
    inCustody: agent.custody.held.size,
    inbox: total(agent.delivery.endpoints.values(), (it) => it.inbox.size),
    atRisk: total(holdings.backlogs.values(), (it) => it.atRisk),
    store: {
      usedBytes: agent.store.space().usedBytes,
      quotaBytes: settings.storage.quotaBytes ?? null,
      freeBytes: agent.room.freeBytes(),
    },
    linksUp: links.filter((link) => link.state === 'up').length,
    links: links.length,
    listeners: services.links.listeners(),
    nextContact:
      links.flatMap((link) => link.contact ?? []).sort((a, b) => a.startMs - b.startMs)[0] ?? null,
    counters: {
      created,
      received,
      forwarded,
      delivered,
      deleted,
      superseded,
      duplicates: duplicate,
      refused,
    },
  }
}

function backlogOf({ agent }: Services): BacklogRow[] {
  return [...agent.holdings.backlogs.values()]
    .sort((a, b) => b.bytes - a.bytes)
    .slice(0, BACKLOG_ROWS)
    .map(({ node, byExpiry, bytes, atRisk }) => ({
      destination: node,
      bundles: byExpiry.size,
      bytes,
      nextExpiryMs: byExpiry.first()?.expiresAtMs ?? 0,
      atRisk,
    }))
}

export function nodeHandlers(
  services: Services,
): HandlersOf<'status' | 'backlog' | 'throughput' | 'alerts.' | 'settings.' | 'folders.'> {
  const { agent, alerts, configuration, folders, monitor } = services
  return {
    status: () => statusOf(services),
    backlog: () => backlogOf(services),
    throughput: () => services.meter.throughput(),

    'alerts.acknowledge'({ id }) {
      const alert =
        alerts.acknowledge(id) ?? refuse('not-found', 'That alert has already cleared.', 'id')
      if (id === CLOCK_DOUBT_ALERT) agent.expiry.trustClock()
      monitor.checkConditions()
      return done(services, `Acknowledged: ${alert.message}`)
    },

    'settings.get': () => agent.settings,

    async 'settings.update'({ patch }, session) {
      const settings = await configuration.update(session, () => patch)
      monitor.checkConditions()
      done(services, `Changed the settings: ${Object.keys(patch).join(', ')}.`)
      return settings
    },

    'folders.choices': async () => ({ base: folders.base, media: await folders.media() }),
  }
}
