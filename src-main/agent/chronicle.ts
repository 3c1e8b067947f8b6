import type { HistoryEvent, HistoryEventName } from '../store/metadata'
import type { Agent } from './agent'
import { isRecord, type Subject } from './held'

/** Writes history, and counts this node's own events. */
export class Chronicle {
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

  constructor(private readonly agent: Agent) {}

  /** A report or signal shows in the history of the bundle it is about; only its loss is its own. */
  record(
    subject: Subject,
    event: HistoryEventName,
    peer = '',
    reason = '',
    timeMs = this.agent.clock.nowMs(),
  ): void {
    if (isRecord(subject) && event !== 'deleted') return
    this.counts[event]++
    this.append({
      bundleId: subject.id,
      event,
      timeMs,
      node: this.agent.settings.nodeId,
      destination: subject.header.destination,
      peer,
      reason,
      reportedAtMs: undefined,
    })
  }

  append(event: HistoryEvent): void {
    this.revision++
    this.agent.store.history.append(event)
  }
}
