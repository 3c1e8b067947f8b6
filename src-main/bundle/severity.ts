const WORST_FIRST = ['critical', 'serious', 'caution', 'normal', 'standby', 'off'] as const

export type Severity = (typeof WORST_FIRST)[number]

export function bySeverity(a: { severity: Severity }, b: { severity: Severity }): number {
  return WORST_FIRST.indexOf(a.severity) - WORST_FIRST.indexOf(b.severity)
}

export function needsAttention(severity: Severity): boolean {
  return WORST_FIRST.indexOf(severity) < WORST_FIRST.indexOf('normal')
}
