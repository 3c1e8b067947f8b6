import { Reason } from '../bundle/admin-record'
import type { Bundle } from '../bundle/bundle'
import { Fault } from '../bundle/fault'
import { LIMITS } from '../bundle/limits'
import { FORMATS } from '../formats'
import type { Agent } from './agent'
import type { Subject } from './held'

/**
 * Acts on an administrative record addressed to this node. Gives false when the bundle should still
 * be delivered: an application wants it, or its type is unknown.
 */
export function consumeRecord(agent: Agent, subject: Subject, bundle: Bundle): boolean {
  const { payload, primary } = bundle
  if (!(payload instanceof Uint8Array) || payload.length > LIMITS.adminRecordBytes) return false
  const record = FORMATS[bundle.format].decodeRecord(payload)
  if (record instanceof Fault) {
    agent.retention.recordDeletion(subject, Reason.blockUnintelligible, record.message)
    return true
  }
  switch (record.kind) {
    case 'status-report':
      agent.reports.received(record, primary.source)
      return !agent.delivery.isWanted(primary.destination)
    case 'custody-signal':
      agent.custody.signalled(record, primary.source)
      return true
    case 'compressed-custody-signal':
      agent.custody.signalledByTag(record, primary.source)
      return true
    case 'unknown':
      return false
  }
}
