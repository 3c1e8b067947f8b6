import { version } from '../../../package.json'
import { bySeverity } from '../../bundle/severity'
import type { NodeStatus } from '../contract'
import { CLOCK_DOUBT_ALERT } from '../contract/node'
import { linkRows } from './link-rows'
import { done, refuse, type HandlersOf, type Services } from './services'

const BACKLOG_ROWS = 200

function statusOf(services: Services): NodeStatus {
  const { agent, dataDir, startedAtMs } = services
  const { settings, overview } = agent
  const { bundles, inCustody, inbox, atRisk, counters } = overview.totals()
  const { usedBytes, freeBytes } = overview.space()
  const links = linkRows(services)
  const alerts = services.alerts.list().sort(bySeverity)
  const concerns = [...links, ...alerts.filter((alert) => !alert.acknowledged)]
  return {
    nodeId: settings.nodeId,
    version,
    dataDir,
    setupPending: settings.setupPending,
    nowMs: services.clock.nowMs(),
    startedAtMs,
    severity: concerns.sort(bySeverity)[0]?.severity ?? 'standby',
    alerts,
    bundles,
    inCustody,
    inbox,
    atRisk,
    store: { usedBytes, quotaBytes: settings.storage.quotaBytes ?? null, freeBytes },
    linksUp: links.filter((link) => link.state === 'up').length,
    links: links.length,
    listeners: services.links.listeners(),
    nextContact:
      links.flatMap((link) => link.contact ?? []).sort((a, b) => a.startMs - b.startMs)[0] ?? null,
    counters,
  }
}

export function nodeHandlers(
  services: Services,
): HandlersOf<'status' | 'backlog' | 'throughput' | 'alerts.' | 'settings.' | 'folders.'> {
  const { agent, alerts, configuration, folders, monitor } = services
  return {
    status: () => statusOf(services),
    backlog: () => agent.overview.backlog(BACKLOG_ROWS),
    throughput: () => services.meter.throughput(),

    'alerts.acknowledge'({ id }) {
      const alert =
        alerts.acknowledge(id) ?? refuse('not-found', 'That alert has already cleared.', 'id')
      if (id === CLOCK_DOUBT_ALERT) agent.commands.trustClock()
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
