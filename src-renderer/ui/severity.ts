import type { Severity } from '../api/types'

const WORST_FIRST: readonly Severity[] = [
  'critical',
  'serious',
  'caution',
  'normal',
  'standby',
  'off',
]

export function bySeverity(a: { severity: Severity }, b: { severity: Severity }): number {
  return WORST_FIRST.indexOf(a.severity) - WORST_FIRST.indexOf(b.severity)
}

export function needsAttention(severity: Severity): boolean {
  return WORST_FIRST.indexOf(severity) < WORST_FIRST.indexOf('normal')
}
