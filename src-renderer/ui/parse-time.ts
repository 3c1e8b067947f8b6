import { parseDuration } from '../../src-main/bundle/duration'
import { Fault } from '../../src-main/bundle/fault'
import { dayOfYear, formatDateTime } from './format'

const ABSOLUTE =
  /^(\d{4})[-/](?:(\d{3})|(\d\d)[-/](\d\d))(?:[ T/-](\d\d?):([0-5]\d)(?::([0-5]\d))?)?\s*(?:Z|UTC)?$/i

/** Reads a UTC time: `2026-12-18 21:00`, `2026-352 21:00:30`, `now`, `+10m` or `-2h`. */
export function parseTime(text: string, nowMs: number): number | undefined {
  const trimmed = text.trim()
  if (trimmed.toLowerCase() === 'now') return nowMs
  if (/^[+-]/.test(trimmed)) {
    const spanMs = parseDuration(trimmed.slice(1))
    if (spanMs instanceof Fault) return undefined
    return trimmed.startsWith('+') ? nowMs + spanMs : nowMs - spanMs
  }
  const match = ABSOLUTE.exec(trimmed)
  if (!match) return undefined
  const [, year, ordinal, month = '01', day, hour = '0', minute = '0', second = '0'] = match
  const dateMs = Date.UTC(Number(year), Number(month) - 1, Number(ordinal ?? day))
  const exists = ordinal
    ? dayOfYear(dateMs) === ordinal
    : formatDateTime(dateMs).startsWith(`${year}-${month}-${day}`)
  if (!exists || Number(hour) > 23) return undefined
  return dateMs + ((Number(hour) * 60 + Number(minute)) * 60 + Number(second)) * 1000
}
