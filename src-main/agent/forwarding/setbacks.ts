import type { Fault } from '../../bundle/fault'
import { formatShare } from '../../bundle/size'
import type { Channel, SendFailure } from '../../links/channel'
import type { Agent } from '../agent'
import { byQueueOrder, type Held } from '../held'
import type { Neighbour, Obstacle } from './neighbour'

const FIRST_BACK_OFF_MS = 500
const LONGEST_BACK_OFF_MS = 16_000
/** A full neighbour is given a rest, so that a long queue is not offered to it over and over. */
const REST_MS_PER_REFUSAL = 10
/** How long the others may have a new channel before one that yields gets its turn regardless. */
const FIRST_YIELD_MS = 30_000
const LONGEST_YIELD_MS = 3_600_000
const STUCK_FAILURES = 2

const failuresOf = (held: Held): number => held.notes?.progress?.failures ?? 0

const keepsFailing = (held: Held): boolean =>
  failuresOf(held) >= STUCK_FAILURES && !held.notes?.progress?.expected

function doubling(firstMs: number, longestMs: number, times: number): number {
  return Math.min(longestMs, firstMs * 2 ** Math.max(0, times - 1))
}

/** What becomes of a bundle that did not get across. It never holds up those that can. */
export class Setbacks {
  /** The bundles that cannot get through, and why. */
  readonly stuck = new Map<Held, string>()

  constructor(private readonly agent: Agent) {}

  park(held: Held, obstacle: Obstacle): void {
    const { forwarding, contents, holdings, superseding } = this.agent
    const neighbour = held.outlet?.neighbour
    if (!neighbour) return
    forwarding.leaveLine(held)
    held.state = 'parked'
    neighbour.parked.set(held, obstacle)
    const lasting = obstacle.kind === 'unsuitable' && !obstacle.passing
    if (lasting || keepsFailing(held)) this.stuck.set(held, obstacle.message)
    contents.drop(held)
    holdings.revision++
    if (held.notes?.superseding) superseding.join(held)
  }

  /** For a bundle that failed before it was last routed. Gives whether it is to wait. */
  resumesWaiting(held: Held): boolean {
    const { why = '', yields } = held.notes?.progress ?? {}
    if (keepsFailing(held)) this.stuck.set(held, why)
    if (!yields || !held.outlet) return false
    const obstacle: Obstacle = { kind: 'interrupted', message: why, dueMs: 0 }
    this.park(held, obstacle)
    this.letOthersPass(held.outlet.neighbour, held, obstacle)
    this.agent.sender.pump(held.outlet.neighbour)
    return true
  }

  /** The bundle stays until it expires, whatever the neighbour says of it. */
  failed(held: Held, neighbour: Neighbour, channel: Channel, failure: SendFailure): void {
    const { forwarding, progress, chronicle, clock } = this.agent
    const crossing = progress.crossings.get(held)
    const failures = crossing?.gained ? 0 : failuresOf(held) + 1
    let obstacle: Obstacle | undefined
    if (failure.code !== 'interrupted') {
      const who = channel.protocol === 'folder' ? 'The medium' : channel.node
      const { expected, message } = failure
      const why = expected ? message : `${who} refused it: ${message}`
      if (held.notes?.progress?.why !== why) chronicle.record(held, 'warning', channel.node, why)
      progress.save(held, { failures, why, refused: true, expected, yields: false })
      obstacle = { kind: 'refused', message: why, dueMs: this.retryLater(neighbour, failures) }
      if (failure.code === 'no-resources') this.rest(neighbour)
    } else if (failure.midway) {
      const doneBytes = progress.doneBytes(held)
      const how = `at ${formatShare(doneBytes, held.payloadLength)}`
      const wasted = doneBytes > (crossing?.keptBytes ?? doneBytes)
      const again = wasted ? ' It cannot resume on this link, and must start again.' : ''
      const what = `${how}, on its way to ${channel.node}. ${failure.message}${again}`
      chronicle.record(held, 'interrupted', channel.node, what)
      const why = `${failures > 1 ? `cut off ${failures} times, last` : 'cut off'} ${how}. ${failure.message}${again}`
      const yields = wasted || failures >= STUCK_FAILURES
      progress.save(held, { failures, why, refused: false, expected: false, yields })
      if (yields) {
        obstacle = {
          kind: 'interrupted',
          message: why,
          dueMs: this.retryLater(neighbour, failures),
        }
      }
    } else if (crossing?.bookmark) progress.save(held)
    progress.crossings.delete(held)
    // The channel may be closing: it must not be handed the same bundle again at once.
    if (failure.code === 'interrupted') {
      neighbour.restUntilMs = Math.max(neighbour.restUntilMs, clock.steadyMs() + 1)
    }
    if (obstacle) this.park(held, obstacle)
    else forwarding.enqueue(held)
  }

  /** For a read that failed but may work later. */
  unreadable(held: Held, { message }: Fault): void {
    const neighbour = held.outlet?.neighbour
    if (!neighbour) return
    const failures = failuresOf(held) + 1
    this.agent.progress.save(held, { failures, why: message, expected: false })
    this.park(held, { kind: 'refused', message, dueMs: this.retryLater(neighbour, failures) })
    this.rest(neighbour)
  }

  /** A contact may be short, so what was refused is offered at once. */
  channelOpened(neighbour: Neighbour): void {
    neighbour.yielding.clear()
    for (const [held, obstacle] of neighbour.parked) {
      if (obstacle.kind === 'interrupted') this.letOthersPass(neighbour, held, obstacle)
    }
    this.unpark(neighbour, ({ kind }) => kind === 'refused')
  }

  /** When nothing else waits for a channel: of those that yield, the one that has failed least. */
  stopYielding(neighbour: Neighbour, channel: Channel): boolean {
    if (neighbour.yielding.size === 0 || !channel.hasRoom()) return false
    const [held] = [...neighbour.yielding]
      .filter(({ outlet }) => outlet?.channel === channel)
      .sort((a, b) => failuresOf(a) - failuresOf(b) || byQueueOrder(a, b))
    if (held) this.agent.forwarding.enqueue(held)
    return held !== undefined
  }

  retry(neighbour: Neighbour): void {
    if (neighbour.channels.length === 0) return
    const nowMs = this.agent.clock.steadyMs()
    let nextMs = Infinity
    this.unpark(neighbour, ({ dueMs = Infinity }) => {
      if (dueMs > nowMs) nextMs = Math.min(nextMs, dueMs)
      return dueMs <= nowMs
    })
    if (nextMs < Infinity) neighbour.retry.setIn(Math.max(FIRST_BACK_OFF_MS, nextMs - nowMs))
  }

  unpark(neighbour: Neighbour, isDue: (obstacle: Obstacle) => boolean): void {
    const { tasks, forwarding } = this.agent
    const due = [...neighbour.parked].filter(([, it]) => isDue(it)).map(([held]) => held)
    const requeue = (held: Held): void => {
      if (!keepsFailing(held)) this.stuck.delete(held)
      if (held.state === 'parked') forwarding.enqueue(held)
    }
    if (due.length > 0) tasks.background(tasks.inTurns(due.sort(byQueueOrder), requeue))
  }

  private letOthersPass(neighbour: Neighbour, held: Held, obstacle: Obstacle): void {
    const delayMs = doubling(FIRST_YIELD_MS, LONGEST_YIELD_MS, failuresOf(held))
    neighbour.parked.set(held, { ...obstacle, dueMs: this.agent.clock.steadyMs() + delayMs })
    neighbour.yielding.add(held)
    neighbour.retry.setIn(delayMs)
  }

  /** Each bundle has a back-off of its own. Gives the steady time at which it ends. */
  private retryLater(neighbour: Neighbour, failures: number): number {
    const delayMs = doubling(FIRST_BACK_OFF_MS, LONGEST_BACK_OFF_MS, failures)
    neighbour.retry.setIn(delayMs)
    return this.agent.clock.steadyMs() + delayMs
  }

  private rest(neighbour: Neighbour): void {
    const restMs = Math.min(LONGEST_BACK_OFF_MS / 2, REST_MS_PER_REFUSAL * ++neighbour.refusals)
    const mostMs = REST_MS_PER_REFUSAL * (neighbour.parked.size + 1)
    neighbour.restUntilMs = this.agent.clock.steadyMs() + Math.min(restMs, mostMs)
  }
}
