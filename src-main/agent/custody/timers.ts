import type { Channel } from '../../links/channel'
import type { Agent } from '../agent'
import { NO_RANGES } from '../../bundle/ranges'
import { SortedList } from '../collections/sorted-list'
import type { Neighbour } from '../forwarding/neighbour'
import type { Held } from '../held'
import type { Alarm } from '../tasks'

const BACK_OFF_FACTOR = 1.5
const LONGEST_BACK_OFF = 4
/** No signal can come back while the medium that carries the bundle is still plugged in. */
const CARRIED_PATIENCE = 120
const TIMEOUTS_PER_TURN = 1000

interface Countdown {
  readonly held: Held
  /** On its neighbour's stopwatch. */
  readonly dueMs: number
  readonly carried: boolean
}

/** Time that passes only while a neighbour can be sent to. */
class Stopwatch {
  readonly countdowns = new SortedList<Countdown>(
    (a, b) => a.dueMs - b.dueMs || a.held.serial - b.held.serial,
  )
  private bankedMs = 0
  private startedAtMs: number | undefined

  constructor(readonly alarm: Alarm) {}

  get running(): boolean {
    return this.startedAtMs !== undefined
  }

  readMs(steadyMs: number): number {
    return this.bankedMs + steadyMs - (this.startedAtMs ?? steadyMs)
  }

  setRunning(running: boolean, steadyMs: number): void {
    this.bankedMs = this.readMs(steadyMs)
    this.startedAtMs = running ? steadyMs : undefined
  }
}

/** RFC 5050 §5.12: sending again when no custody signal comes. */
export class CustodyTimers {
  private readonly stopwatches = new WeakMap<Neighbour, Stopwatch>()
  private readonly countdowns = new Map<Held, Countdown>()

  constructor(private readonly agent: Agent) {}

  start(held: Held, channel?: Channel): void {
    const neighbour = held.outlet?.neighbour
    if (!neighbour) return
    const { clock, contacts, times } = this.agent
    const stopwatch = this.stopwatchOf(neighbour)
    const attempts = Math.max(1, held.notes?.custody?.attempts ?? 1)
    const carried = channel?.protocol === 'folder' && neighbour.channels.includes(channel)
    const patience = carried
      ? CARRIED_PATIENCE
      : Math.min(LONGEST_BACK_OFF, BACK_OFF_FACTOR ** (attempts - 1))
    const roundTripMs = 2 * (contacts.current(neighbour.node)?.lightTimeMs ?? 0)
    const dueMs =
      stopwatch.readMs(clock.steadyMs()) + times.custodyTimeoutMs * patience + roundTripMs
    const countdown = { held, dueMs, carried }
    held.state = 'awaiting-signal'
    this.countdowns.set(held, countdown)
    stopwatch.countdowns.add(countdown)
    this.arm(stopwatch)
  }

  cancel(held: Held): void {
    const countdown = this.countdowns.get(held)
    if (!countdown || !held.outlet) return
    this.countdowns.delete(held)
    this.stopwatchOf(held.outlet.neighbour).countdowns.delete(countdown)
  }

  /** Undefined while the timer stands still. */
  remainingMs(held: Held): number | undefined {
    const countdown = this.countdowns.get(held)
    const stopwatch = held.outlet && this.stopwatches.get(held.outlet.neighbour)
    if (!countdown || !stopwatch?.running) return undefined
    return Math.max(0, countdown.dueMs - stopwatch.readMs(this.agent.clock.steadyMs()))
  }

  /** A timer need not start again while the bundle's way on is still by the same neighbour. */
  stillApplies(held: Held): boolean {
    const { routing, delivery } = this.agent
    if (delivery.isLocal(held.header.destination)) return false
    return routing.chooseFor(held).node === held.outlet?.neighbour.node
  }

  linkChanged(neighbour: Neighbour): void {
    const stopwatch = this.stopwatches.get(neighbour)
    if (!stopwatch) return
    stopwatch.setRunning(this.isUp(neighbour), this.agent.clock.steadyMs())
    stopwatch.alarm.clear()
    if (!stopwatch.running) {
      for (const { held } of stopwatch.countdowns.toArray().filter((it) => it.carried)) {
        this.cancel(held)
        this.start(held)
      }
    }
    this.arm(stopwatch)
  }

  /** Sends again whatever part of the bundle no later custodian has taken. */
  resend(held: Held, why: string): void {
    const { chronicle, retention, dispatch } = this.agent
    chronicle.record(held, 'custody-timeout', held.outlet?.neighbour.node, why)
    dispatch.withdraw(held)
    retention.annotate(held, { forwarded: held.notes?.custody?.released ?? NO_RANGES })
    dispatch.place(held)
  }

  private isUp(neighbour: Neighbour): boolean {
    return neighbour.channels.length > 0 && this.agent.contacts.maySend(neighbour.node)
  }

  private stopwatchOf(neighbour: Neighbour): Stopwatch {
    const known = this.stopwatches.get(neighbour)
    if (known) return known
    const stopwatch: Stopwatch = new Stopwatch(this.agent.tasks.alarm(() => this.ring(stopwatch)))
    stopwatch.setRunning(this.isUp(neighbour), this.agent.clock.steadyMs())
    this.stopwatches.set(neighbour, stopwatch)
    return stopwatch
  }

  private arm(stopwatch: Stopwatch): void {
    const next = stopwatch.countdowns.first()
    if (!next || !stopwatch.running) return
    stopwatch.alarm.setIn(Math.ceil(next.dueMs - stopwatch.readMs(this.agent.clock.steadyMs())))
  }

  private ring(stopwatch: Stopwatch): void {
    const nowMs = stopwatch.readMs(this.agent.clock.steadyMs())
    for (let count = 0; count < TIMEOUTS_PER_TURN; count++) {
      const next = stopwatch.countdowns.first()
      if (!next || next.dueMs > nowMs) break
      this.resend(next.held, 'no custody signal in time: sending it again')
    }
    this.arm(stopwatch)
  }
}
