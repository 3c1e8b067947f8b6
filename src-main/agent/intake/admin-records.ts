import { Reason } from '../../bundle/admin-record'
import type { Bundle } from '../../bundle/bundle'
import { Fault } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import { FORMATS } from '../../formats'
import type { Subject } from '../common/subject'
import type { Custody } from '../custody/custody'
import type { Endpoints } from '../endpoints/endpoints'
import type { Reports } from '../reports/reports'
import type { Retention } from '../retention/retention'

interface Needs {
  readonly endpoints: Pick<Endpoints, 'isWanted'>
  readonly reports: Pick<Reports, 'received'>
  readonly retention: Pick<Retention, 'reportDeletion'>
  readonly custody: Pick<Custody, 'signalled' | 'signalledByTag'>
}

/** RFC 5050 §6.3 and RFC 9171 §6: the administrative records that are addressed to this node. */
export class AdminRecords {
  constructor(private readonly needs: Needs) {}

  /** Acts on one. Gives false if it must still be delivered: it is wanted, or of an unknown type. */
  consume(subject: Subject, { format, payload, primary }: Bundle): boolean {
    const { retention, reports, endpoints, custody } = this.needs
    if (!(payload instanceof Uint8Array) || payload.length > LIMITS.adminRecordBytes) return false
    const record = FORMATS[format].decodeRecord(payload)
    if (record instanceof Fault) {
      retention.reportDeletion(subject, Reason.blockUnintelligible, record.message)
      return true
    }
    switch (record.kind) {
      case 'status-report':
        reports.received(record, primary.source)
        return !endpoints.isWanted(primary.destination)
      case 'custody-signal':
        custody.signalled(record, primary.source)
        return true
      case 'compressed-custody-signal':
        custody.signalledByTag(record, primary.source)
        return true
      case 'unknown':
        return false
    }
  }
}
