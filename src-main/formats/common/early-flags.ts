import { BlockFlag } from '../../bundle/bundle'
import { FlagTable } from './flag-table'

/** Bits 0 to 5 of the bundle flags: RFC 5050 §4.2, which both drafts kept. */
export const GENERAL_FLAG_BITS = {
  fragment: 0x01,
  adminRecord: 0x02,
  doNotFragment: 0x04,
  custodyRequested: 0x08,
  singleton: 0x10,
  ackRequested: 0x20,
}

/** The five report requests, which lie side by side wherever a format puts them. */
export function reportFlagBits(firstBit: number): Record<string, number> {
  const names = [
    'reportReceived',
    'reportCustody',
    'reportForwarded',
    'reportDelivered',
    'reportDeleted',
  ]
  return Object.fromEntries(names.map((name, index) => [name, 1 << (firstBit + index)]))
}

/** RFC 5050 §4.3 and draft-ietf-dtn-bpbis-00 §4.3. */
export const SDNV_BLOCK_FLAGS = new FlagTable(BlockFlag, {
  replicate: 0x01,
  reportIfUnprocessed: 0x02,
  deleteBundleIfUnprocessed: 0x04,
  discardIfUnprocessed: 0x10,
  forwardedUnprocessed: 0x20,
})
