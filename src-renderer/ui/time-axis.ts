import { formatClock, formatDateTime, formatMilliseconds } from './format'

const SECOND = 1000
const MINUTE = 60 * SECOND
const HOUR = 60 * MINUTE
const DAY = 24 * HOUR
const STEPS_MS = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[1, 2, 5, 10, 15, 30].map((count) => count * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
]

export interface TimeSpan {
  readonly startMs: number
  readonly endMs: number
}

export function fractionOf(timeMs: number, { startMs, endMs }: TimeSpan): number {
  return (timeMs - startMs) / (endMs - startMs)
}

function labelOf(timeMs: number, stepMs: number): string {
  if (stepMs < SECOND) return formatClock(timeMs) + formatMilliseconds(timeMs)
  if (timeMs % DAY === 0) return formatDateTime(timeMs).slice(0, 10)
  return stepMs < MINUTE ? formatClock(timeMs) : formatClock(timeMs).slice(0, 5)
}

/** At most `most` + 1 round times within the span. */
export function timeTicks(span: TimeSpan, most: number): { timeMs: number; label: string }[] {
  const leastMs = (span.endMs - span.startMs) / Math.max(1, most)
  const stepMs = STEPS_MS.find((step) => step >= leastMs) ?? Math.ceil(leastMs / DAY) * DAY
  const first = Math.ceil(span.startMs / stepMs)
  const length = Math.floor(span.endMs / stepMs) - first + 1
  return Array.from({ length }, (_, index) => (first + index) * stepMs).map((timeMs) => ({
    timeMs,
    label: labelOf(timeMs, stepMs),
  }))
}
