import { FaultError, messageOf } from '../../bundle/fault'
import type { Refusal } from '../channel'

/** What to tell the sender of a bundle that could not be written to its spool. */
export function spoolRefusal(error: unknown): Refusal {
  const full = error instanceof FaultError && error.fault.code === 'depleted-storage'
  return { code: full ? 'no-resources' : 'retransmit', message: messageOf(error) }
}
