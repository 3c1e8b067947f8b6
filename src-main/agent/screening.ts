import { Reason } from '../bundle/admin-record'
import { BlockFlag, type Bundle } from '../bundle/bundle'
import { formatDuration } from '../bundle/duration'
import { NULL_EID } from '../bundle/eid'
import type { Agent } from './agent'
import { LOCAL_NODE_PREFIX } from './delivery/delivery'
import { has, type Subject } from './held'

const NOTABLE_SKEW_MS = 5 * 60_000

/** Why a bundle that has arrived is deleted. */
export interface Verdict {
  readonly reason: number
  readonly message?: string
}

/** RFC 5050 §5.6 step 3 and RFC 9171 §5.6 step 4. Blocks to discard go when the bundle leaves. */
function screenBlocks(agent: Agent, subject: Subject, bundle: Bundle): Verdict | undefined {
  let reported = false
  for (const block of bundle.blocks) {
    if (block.role !== 'unknown' || agent.processes(block)) continue
    if (has(block, BlockFlag.reportIfUnprocessed) && !reported) {
      agent.reports.unprocessedBlock(subject)
      reported = true
    }
    if (has(block, BlockFlag.deleteBundleIfUnprocessed)) {
      const message = `block type ${block.type} is unknown here and asks for deletion`
      return { reason: Reason.blockUnsupported, message }
    }
  }
  return undefined
}

function screenWarnings(agent: Agent, subject: Subject, bundle: Bundle): Verdict | undefined {
  for (const { code, message } of bundle.warnings) {
    if (code === 'no-primary-crc' && agent.settings.strict) {
      return { reason: Reason.blockUnintelligible, message }
    }
    agent.chronicle.record(subject, 'warning', '', message)
  }
  return undefined
}

function screenPath(bundle: Bundle, local: boolean): Verdict | undefined {
  const { hopCount, primary } = bundle
  if (primary.destination === NULL_EID) return { reason: Reason.destinationUnintelligible }
  // RFC 9758 §5.4
  if (
    primary.destination.startsWith(LOCAL_NODE_PREFIX) ||
    primary.source.startsWith(LOCAL_NODE_PREFIX)
  ) {
    const message = 'a LocalNode endpoint must not leave its node'
    return { reason: Reason.destinationUnintelligible, message }
  }
  // One that has used all of its hops may still be delivered here.
  if (hopCount && (local ? hopCount.count > hopCount.limit : hopCount.count >= hopCount.limit)) {
    const message = `it has made ${hopCount.count} of ${hopCount.limit} hops`
    return { reason: Reason.hopLimitExceeded, message }
  }
  return undefined
}

function watchClock({ expiry, clock, observer }: Agent, bundle: Bundle): void {
  const aheadMs = expiry.agesOut(bundle) ? 0 : expiry.createdAtMs(bundle) - clock.nowMs()
  if (aheadMs < NOTABLE_SKEW_MS) return
  const message = `A bundle from ${bundle.primary.source} was made ${formatDuration(aheadMs)} in the future. Its clock or this node's is wrong.`
  observer.notice({ kind: 'clock', message })
}

export function screenAge(agent: Agent, arrival: { expiresAtMs: number }): Verdict | undefined {
  if (arrival.expiresAtMs >= agent.expiry.nowMs()) return undefined
  return { reason: Reason.lifetimeExpired, message: "by this node's clock, before it arrived" }
}

/** The checks on a well-formed bundle that need neither keys nor the store. */
export function screen(
  agent: Agent,
  arrival: Subject & { readonly bundle: Bundle; readonly expiresAtMs: number },
  local: boolean,
): Verdict | undefined {
  const { bundle } = arrival
  const expired = screenAge(agent, arrival)
  if (expired) return expired
  watchClock(agent, bundle)
  return (
    screenWarnings(agent, arrival, bundle) ??
    screenBlocks(agent, arrival, bundle) ??
    screenPath(bundle, local)
  )
}
