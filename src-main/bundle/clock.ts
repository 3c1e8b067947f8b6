export interface Timer {
  cancel(): void
}

/** All the time that the protocol's logic knows, so that tests can run it under virtual time. */
export interface Clock {
  /** Unix milliseconds. It may jump either way. */
  nowMs(): number
  /** Milliseconds from an arbitrary start. It never jumps, and it counts time spent asleep. */
  steadyMs(): number
  /** Runs a task after a steady delay of any length; 0 means the next turn of the event loop. */
  after(delayMs: number, task: () => void): Timer
}

/** ISO 8601, in UTC. */
export function isoTime(timeMs: number): string {
  return new Date(timeMs).toISOString()
}
