import type { StatusKind } from './admin-record'
import { BundleFlag } from './bundle'

/** The flag by which a bundle asks for each kind of status report. */
export const REPORT_FLAG: Readonly<Record<StatusKind, number>> = {
  received: BundleFlag.reportReceived,
  custody: BundleFlag.reportCustody,
  forwarded: BundleFlag.reportForwarded,
  delivered: BundleFlag.reportDelivered,
  deleted: BundleFlag.reportDeleted,
}

export const REPORT_FLAGS = Object.values(REPORT_FLAG).reduce((all, flag) => all | flag)
