import { Reason } from '../../bundle/admin-record'
import { BlockFlag, type Bundle } from '../../bundle/bundle'
import type { Clock } from '../../bundle/clock'
import { formatDuration } from '../../bundle/duration'
import { NULL_EID } from '../../bundle/eid'
import type { AgentConfig } from '../common/config'
import type { HistoryWriter } from '../common/history-writer'
import type { Lifetimes } from '../common/lifetimes'
import { has } from '../common/subject'
import { LOCAL_NODE_PREFIX } from '../endpoints/registrations'
import type { Observer } from '../ports'
import type { Reports } from '../reports/reports'
import type { Arrival, Deletion } from './arrivals'

const NOTABLE_SKEW_MS = 5 * 60_000

function checkPath(bundle: Bundle, local: boolean): Deletion | undefined {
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

interface Needs {
  readonly clock: Pick<Clock, 'nowMs'>
  readonly observer: Pick<Observer, 'notice'>
  readonly config: Pick<AgentConfig, 'processes' | 'settings'>
  readonly lifetimes: Pick<Lifetimes, 'agesOut' | 'createdAtMs' | 'nowMs'>
  readonly history: Pick<HistoryWriter, 'add'>
  readonly reports: Pick<Reports, 'unprocessedBlock'>
}

/** The checks on a well-formed bundle that need neither keys nor the store. */
export class Screening {
  constructor(private readonly needs: Needs) {}

  check(arrival: Arrival): Deletion | undefined {
    const expired = this.checkLifetime(arrival)
    if (expired) return expired
    this.warnIfFromTheFuture(arrival.bundle)
    return (
      this.checkWarnings(arrival) ??
      this.checkBlocks(arrival) ??
      checkPath(arrival.bundle, arrival.local)
    )
  }

  checkLifetime({ expiresAtMs }: Arrival): Deletion | undefined {
    if (expiresAtMs >= this.needs.lifetimes.nowMs()) return undefined
    return { reason: Reason.lifetimeExpired, message: "by this node's clock, before it arrived" }
  }

  private checkWarnings(arrival: Arrival): Deletion | undefined {
    const { config, history } = this.needs
    for (const { code, message } of arrival.bundle.warnings) {
      if (code === 'no-primary-crc' && config.settings.strict) {
        return { reason: Reason.blockUnintelligible, message }
      }
      history.add(arrival, 'warning', '', message)
    }
    return undefined
  }

  /** RFC 5050 §5.6 step 3 and RFC 9171 §5.6 step 4. Blocks to discard go when the bundle leaves. */
  private checkBlocks(arrival: Arrival): Deletion | undefined {
    const { config, reports } = this.needs
    let reported = false
    for (const block of arrival.bundle.blocks) {
      if (block.role !== 'unknown' || config.processes(block)) continue
      if (has(block, BlockFlag.reportIfUnprocessed) && !reported) {
        reports.unprocessedBlock(arrival)
        reported = true
      }
      if (has(block, BlockFlag.deleteBundleIfUnprocessed)) {
        const message = `block type ${block.type} is unknown here and asks for deletion`
        return { reason: Reason.blockUnsupported, message }
      }
    }
    return undefined
  }

  private warnIfFromTheFuture(bundle: Bundle): void {
    const { lifetimes, clock, observer } = this.needs
    const aheadMs = lifetimes.agesOut(bundle) ? 0 : lifetimes.createdAtMs(bundle) - clock.nowMs()
    if (aheadMs < NOTABLE_SKEW_MS) return
    const message = `A bundle from ${bundle.primary.source} was made ${formatDuration(aheadMs)} in the future. Its clock or this node's is wrong.`
    observer.notice({ kind: 'clock', message })
  }
}
