import type { Clock } from '../../bundle/clock'
import type { HistoryEvent, HistoryEventName } from '../../store/metadata'
import type { Store } from '../../store/store'
import type { AgentConfig } from './config'
import { isAdminRecord, type Subject } from './subject'

interface Needs {
  readonly clock: Pick<Clock, 'nowMs'>
  readonly store: Pick<Store, 'history'>
  readonly config: Pick<AgentConfig, 'settings'>
}

/** Writes history, and counts this node's own events. */
export class HistoryWriter {
  readonly counts: Record<HistoryEventName, number> = {
    created: 0,
    received: 0,
    custody: 0,
    forwarded: 0,
    delivered: 0,
    deleted: 0,
    superseded: 0,
    duplicate: 0,
    refused: 0,
    fragmented: 0,
    reassembled: 0,
    'custody-released': 0,
    'custody-timeout': 0,
    'signal-sent': 0,
    'signal-received': 0,
    warning: 0,
    interrupted: 0,
  }
  revision = 0

  constructor(private readonly needs: Needs) {}

  /** An administrative record appears in its subject's history, and has its own only if deleted. */
  add(
    subject: Subject,
    event: HistoryEventName,
    peer = '',
    reason = '',
    timeMs = this.needs.clock.nowMs(),
  ): void {
    if (isAdminRecord(subject) && event !== 'deleted') return
    this.counts[event]++
    this.append({
      bundleId: subject.id,
      event,
      timeMs,
      node: this.needs.config.settings.nodeId,
      destination: subject.header.destination,
      peer,
      reason,
      reportedAtMs: undefined,
    })
  }

  append(event: HistoryEvent): void {
    this.revision++
    this.needs.store.history.append(event)
  }
}
