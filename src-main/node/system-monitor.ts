import { networkInterfaces } from 'node:os'
import type { Agent } from '../agent/agent'
import { formatDuration } from '../bundle/duration'
import type { Partials } from '../links/chunks/partials'
import type { Links } from '../links/contract'
import type { EventLog } from '../store/node-files/event-log'
import type { Store } from '../store/store'
import type { Alerts } from './alerts'
import { conditionsOf } from './conditions'
import type { SystemClock } from './system-clock'
import type { TrafficMeter } from './traffic-meter'

const CHECK_MS = 1000
/** A gap between checks that only sleep explains. */
const SLEEP_MS = 20_000
const NOTABLE_JUMP_MS = 30_000
const CHECKS_PER_ADDRESS_CHECK = 5
const CHECKS_PER_SAVE = 60
const LAST_SEEN_KEY = 'clock-last-seen'

export interface Monitored {
  readonly agent: Pick<Agent, 'settings' | 'overview' | 'clockJumped' | 'forgetLapsedIds'>
  readonly store: Pick<Store, 'getValue' | 'putValue'>
  readonly links: Links
  readonly partials: Partials
  readonly clock: SystemClock
  readonly alerts: Alerts
  readonly meter: TrafficMeter
  readonly log: EventLog
}

function ownAddresses(): string[] {
  const all = Object.values(networkInterfaces()).flatMap((addresses) => addresses ?? [])
  return all.filter((it) => !it.internal).map((it) => it.address)
}

/** Checks each second for what changes outside the node: sleep, the clock, addresses. */
export class SystemMonitor {
  private timer: NodeJS.Timeout | undefined
  private checks = 0
  private lastCheckMs: number
  private addresses: string[]

  constructor(
    private readonly parts: Monitored,
    private readonly listAddresses = ownAddresses,
  ) {
    const { agent, store, clock } = parts
    this.lastCheckMs = clock.steadyMs()
    this.addresses = listAddresses()
    const lastSeenMs = store.getValue(LAST_SEEN_KEY)
    const awayMs = typeof lastSeenMs === 'number' ? clock.nowMs() - lastSeenMs : 0
    // With no good clock, time spent switched off is unknown, and counts as none.
    if (awayMs < -NOTABLE_JUMP_MS || (agent.settings.clock === 'none' && awayMs !== 0))
      this.jumped(awayMs)
    this.saveTime()
  }

  start(): void {
    this.checkConditions()
    this.timer = setInterval(() => this.check(), CHECK_MS)
  }

  stop(): void {
    clearInterval(this.timer)
    this.parts.store.putValue(LAST_SEEN_KEY, this.parts.clock.nowMs())
  }

  check(): void {
    const { clock, links, meter, log } = this.parts
    const jumpMs = clock.takeJump()
    if (jumpMs !== 0) this.jumped(jumpMs)
    const elapsedMs = Math.max(1, clock.steadyMs() - this.lastCheckMs)
    if (elapsedMs > SLEEP_MS) {
      log.write('info', `Woke after ${formatDuration(elapsedMs)}; connecting again.`)
      links.recover()
    }
    this.checks++
    if (this.checks % CHECKS_PER_ADDRESS_CHECK === 0) this.checkAddresses()
    if (this.checks % CHECKS_PER_SAVE === 0 || jumpMs !== 0) this.saveTime()
    meter.sample(links.statuses(), clock.nowMs(), elapsedMs)
    this.checkConditions()
    this.lastCheckMs = clock.steadyMs()
  }

  checkConditions(): void {
    const { agent, links, clock, alerts } = this.parts
    alerts.setConditions(conditionsOf(agent, links, clock.nowMs()))
  }

  private jumped(byMs: number): void {
    const { agent, partials, alerts } = this.parts
    agent.clockJumped(byMs)
    partials.clockJumped(byMs)
    if (Math.abs(byMs) < NOTABLE_JUMP_MS || agent.overview.troubles().clockDoubtMs > 0) return
    if (agent.settings.clock === 'none') return
    const how = `${byMs < 0 ? 'back' : 'ahead'} by ${formatDuration(Math.abs(byMs))}`
    alerts.notice({ kind: 'clock', message: `The clock was set ${how}. Check that it is right.` })
  }

  private checkAddresses(): void {
    const { links, log } = this.parts
    const before = this.addresses
    this.addresses = this.listAddresses()
    if (before.some((address) => !this.addresses.includes(address))) {
      log.write('info', 'This computer lost a network address; connecting again.')
      links.recover()
    } else if (this.addresses.length > before.length) {
      links.redial()
    }
  }

  private saveTime(): void {
    const { agent, store, clock } = this.parts
    store.putValue(LAST_SEEN_KEY, clock.nowMs())
    agent.forgetLapsedIds()
  }
}
