import { DTN_EPOCH_MS, type Bundle } from '../../bundle/bundle'
import type { Clock } from '../../bundle/clock'
import { FORMATS } from '../../formats'
import type { Store } from '../../store/store'
import type { AgentConfig } from './config'

const DOUBTFUL_JUMP_MS = 3_600_000
/** The end of the year 9999, which any date can show. */
const FAR_FUTURE_MS = 253_402_300_799_000
const DOUBT_KEY = 'clock-doubt'
const SKIPPED_KEY = 'clock-skipped'

interface Needs {
  readonly clock: Pick<Clock, 'nowMs'>
  readonly store: Pick<Store, 'forgetBefore' | 'getValue' | 'putValue' | 'remember'>
  readonly config: Pick<AgentConfig, 'settings'>
}

/** When a bundle's lifetime ends, on a computer whose clock may be wrong or be changed. */
export class Lifetimes {
  /** How far the clock has jumped ahead without an operator's confirmation. Expiry ignores that. */
  doubtMs = 0
  /** How far the clock has moved, with no time passing, while the node had no good one. */
  private skippedMs = 0

  constructor(private readonly needs: Needs) {
    const doubt = needs.store.getValue(DOUBT_KEY)
    if (typeof doubt === 'number') this.doubtMs = doubt
    const skipped = needs.store.getValue(SKIPPED_KEY)
    if (typeof skipped === 'number') this.skippedMs = skipped
  }

  /** The time by which bundles expire. */
  nowMs(): number {
    return this.needs.clock.nowMs() - this.doubtMs
  }

  /** Whether it expires by its age, since its creation time or this node's clock says nothing. */
  agesOut({ primary }: Bundle): boolean {
    return primary.creationTime === 0 || this.needs.config.settings.clock === 'none'
  }

  /** Where time is in whole seconds, the last moment that the bundle could have been made. */
  createdAtMs(bundle: Bundle): number {
    if (this.agesOut(bundle)) return this.needs.clock.nowMs() - (bundle.ageMs ?? 0)
    const { timeUnitMs } = FORMATS[bundle.format].abilities
    return DTN_EPOCH_MS + (Number(bundle.primary.creationTime) + 1) * timeUnitMs - 1
  }

  deadlineOf(bundle: Bundle): number {
    const lifetimeMs = Number(bundle.primary.lifetime) * FORMATS[bundle.format].abilities.timeUnitMs
    return Math.min(FAR_FUTURE_MS, this.createdAtMs(bundle) + lifetimeMs)
  }

  /** Keeps a key on disk until then, for `Store.remembers` to find. */
  remember(key: string, untilMs: number): void {
    this.needs.store.remember(key, Math.max(0, untilMs - this.skippedMs))
  }

  forgetLapsed(): void {
    this.needs.store.forgetBefore(Math.max(0, this.nowMs() - this.skippedMs))
  }

  /** The wall clock moved by this much more than time really passed. */
  clockJumped(byMs: number): void {
    const { store, config } = this.needs
    if (config.settings.clock === 'none') store.putValue(SKIPPED_KEY, (this.skippedMs += byMs))
    const aheadMs = this.doubtMs + byMs
    this.setDoubt(aheadMs > DOUBTFUL_JUMP_MS && config.settings.clock === 'accurate' ? aheadMs : 0)
  }

  trustClock(): void {
    this.setDoubt(0)
  }

  private setDoubt(doubtMs: number): void {
    this.doubtMs = doubtMs
    this.needs.store.putValue(DOUBT_KEY, doubtMs)
  }
}
