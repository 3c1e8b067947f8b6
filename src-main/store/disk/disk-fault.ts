import { Fault, FaultError, messageOf } from '../../bundle/fault'
import { codeOf } from './durable-file'

export type Log = (level: 'info' | 'warn' | 'error', message: string) => void

/** LevelDB wraps the system's words in an error of its own, and drops their code. */
export function causeOf(error: unknown): string {
  return messageOf(error instanceof Error && error.cause ? error.cause : error)
}

export function isDiskFull(error: unknown): boolean {
  return /ENOSPC|EDQUOT|no space left|quota exceeded|not enough space/i.test(causeOf(error))
}

export function isForbidden(error: unknown): boolean {
  return /EACCES|EPERM|EROFS|permission denied|not permitted|read-only|access is denied/i.test(
    causeOf(error),
  )
}

/** `action` completes "Cannot …", as in `write to /data`. */
export function diskFault(action: string, error: unknown): Fault {
  if (error instanceof FaultError) return error.fault
  if (isDiskFull(error)) {
    return new Fault('depleted-storage', `Cannot ${action}: the disk is full. Make room on it.`)
  }
  if (isForbidden(error)) {
    const mend = 'Give this user access, or choose another data folder.'
    return new Fault('forbidden', `Cannot ${action}: it is read-only or not permitted. ${mend}`)
  }
  return new Fault('unavailable', `Cannot ${action}: ${causeOf(error)}. Check the path and disk.`)
}

/** A `catch` handler that turns "no such file" into undefined, and rethrows any other error. */
export function unlessMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error
}
