import { Reason } from '../bundle/admin-record'
import { DTN_EPOCH_MS, type Bundle } from '../bundle/bundle'
import { FORMATS } from '../formats'
import type { Agent } from './agent'
import type { Held } from './held'
import type { Alarm } from './tasks'

const DELETIONS_PER_TURN = 1000
const SWEEP_SPACING_MS = 50
const DOUBTFUL_JUMP_MS = 3_600_000
/** The end of the year 9999, which any date can show. */
const FAR_FUTURE_MS = 253_402_300_799_000
const DOUBT_KEY = 'clock-doubt'
const SKIPPED_KEY = 'clock-skipped'

/** RFC 5050 §5.5 and RFC 9171 §5.5, and what a change of the clock does to them. */
export class Expiry {
  /** How far the clock has jumped ahead without an operator's word. Expiry ignores that much. */
  doubtMs = 0
  /** How far the clock has moved, with no time passing, while the node had no good one. */
  private skippedMs = 0
  private dueAtMs = Infinity
  private readonly alarm: Alarm

  constructor(private readonly agent: Agent) {
    this.alarm = agent.tasks.alarm(() => this.sweep())
    const saved = agent.store.getValue(DOUBT_KEY)
    if (typeof saved === 'number') this.doubtMs = saved
    const skipped = agent.store.getValue(SKIPPED_KEY)
    if (typeof skipped === 'number') this.skippedMs = skipped
  }

  /** For an ID that must not be taken twice. */
  remember(id: string, untilMs: number): void {
    this.agent.store.remember(id, Math.max(0, untilMs - this.skippedMs))
  }

  forgetLapsed(): void {
    this.agent.store.forgetBefore(Math.max(0, this.nowMs() - this.skippedMs))
  }

  nowMs(): number {
    return this.agent.clock.nowMs() - this.doubtMs
  }

  agesOut({ primary }: Bundle): boolean {
    return primary.creationTime === 0 || this.agent.settings.clock === 'none'
  }

  /** Where time is in whole seconds, the last moment that the bundle could have been made. */
  createdAtMs(bundle: Bundle): number {
    if (this.agesOut(bundle)) return this.agent.clock.nowMs() - (bundle.ageMs ?? 0)
    const { timeUnitMs } = FORMATS[bundle.format].abilities
    return DTN_EPOCH_MS + (Number(bundle.primary.creationTime) + 1) * timeUnitMs - 1
  }

  deadlineOf(bundle: Bundle): number {
    const lifetimeMs = Number(bundle.primary.lifetime) * FORMATS[bundle.format].abilities.timeUnitMs
    return Math.min(FAR_FUTURE_MS, this.createdAtMs(bundle) + lifetimeMs)
  }

  watch(held: Held): void {
    if (held.expiresAtMs >= this.dueAtMs) return
    this.dueAtMs = held.expiresAtMs
    this.alarm.setIn(held.expiresAtMs + 1 - this.nowMs())
  }

  /** The wall clock moved by this much more than time really passed. */
  clockJumped(byMs: number): void {
    const { holdings, retention } = this.agent
    for (const held of holdings.all.toArray()) {
      holdings.shiftTimes(held, byMs)
      if (!held.notes?.agesOut) continue
      retention.annotate(held, { clockShiftMs: (held.notes.clockShiftMs ?? 0) + byMs })
    }
    if (this.agent.settings.clock === 'none') {
      this.skippedMs += byMs
      this.agent.store.putValue(SKIPPED_KEY, this.skippedMs)
    }
    const aheadMs = this.doubtMs + byMs
    const doubtful = aheadMs > DOUBTFUL_JUMP_MS && this.agent.settings.clock === 'accurate'
    this.setDoubt(doubtful ? aheadMs : 0)
  }

  trustClock(): void {
    this.setDoubt(0)
  }

  private setDoubt(doubtMs: number): void {
    this.doubtMs = doubtMs
    this.agent.store.putValue(DOUBT_KEY, doubtMs)
    this.alarm.setIn(0)
  }

  expire(held: Held): void {
    const doomed = held.state === 'reassembling' ? this.agent.reassembly.partsWith(held) : [held]
    for (const part of doomed) this.agent.retention.delete(part, Reason.lifetimeExpired)
  }

  private sweep(): void {
    const nowMs = this.nowMs()
    let budget = DELETIONS_PER_TURN
    let dueAtMs = Infinity
    for (const { byExpiry } of this.agent.holdings.backlogs.values()) {
      let next = byExpiry.first()
      for (; next && next.expiresAtMs < nowMs && budget > 0; next = byExpiry.first()) {
        this.expire(next)
        budget--
      }
      dueAtMs = Math.min(dueAtMs, next?.expiresAtMs ?? Infinity)
    }
    this.dueAtMs = dueAtMs
    if (dueAtMs < nowMs) this.alarm.setIn(0)
    else if (dueAtMs < Infinity) this.alarm.setIn(Math.max(SWEEP_SPACING_MS, dueAtMs + 1 - nowMs))
  }
}
