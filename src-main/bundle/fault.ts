export type FaultCode =
  | 'truncated'
  | 'malformed'
  | 'crc-mismatch'
  | 'unsupported'
  | 'limit-exceeded'
  | 'invalid'
  | 'not-found'
  | 'conflict'
  | 'forbidden'
  | 'depleted-storage'
  | 'damaged'
  | 'unavailable'

/** Bad input, as a value. The message tells an operator the cause, then how to fix it. */
export class Fault {
  constructor(
    readonly code: FaultCode,
    readonly message: string,
    readonly field?: string,
    readonly offset?: number,
  ) {}
}

/** Carries a fault across a boundary that can only throw, such as a promise or a command. */
export class FaultError extends Error {
  constructor(readonly fault: Fault) {
    super(fault.message)
  }
}

export function orThrow<T>(result: T | Fault): T {
  if (result instanceof Fault) throw new FaultError(result)
  return result
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}
