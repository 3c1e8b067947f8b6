import { BundleFlag } from '../../bundle/bundle'
import type { BundleId } from '../../bundle/identity'
import type { Header } from '../../store/metadata'

/** The bundle that an event or a report is about (RFC 9171 §6.1.1), whether stored here or not. */
export interface Subject {
  readonly id: BundleId
  readonly header: Header
}

export function has(flagged: { readonly flags: number }, flag: number): boolean {
  return (flagged.flags & flag) !== 0
}

export function isAdminRecord(subject: Subject): boolean {
  return has(subject.header, BundleFlag.adminRecord)
}
