import { parseDuration } from '../../../src-main/bundle/duration'
import { Fault } from '../../../src-main/bundle/fault'
import { useNode } from '../../shell/node-store'
import { exactBytes, formatCount, formatDateTime, parseBytes } from '../format'
import { parseTime } from '../parse-time'

/** How a number is typed and shown. */
export interface Notation {
  read(text: string): number | undefined
  write(value: number): string
  /** What to say about text that `read` refuses. */
  readonly mend: string
}

export function whole(least: number, most = Number.MAX_SAFE_INTEGER): Notation {
  const range = most === Number.MAX_SAFE_INTEGER ? 'up' : `to ${formatCount(most)}`
  return {
    read(text) {
      const value = /^\s*\d+(,\d{3})*\s*$/.test(text) ? Number(text.replaceAll(',', '')) : NaN
      return value >= least && value <= most ? value : undefined
    },
    write: String,
    mend: `Write a whole number from ${least} ${range}.`,
  }
}

export const PORT = whole(0, 65_535)

export const BYTES: Notation = {
  read: parseBytes,
  write: exactBytes,
  mend: 'Write a size, as in 1400, 64 kB or 2 GB.',
}

export const RATE: Notation = {
  read: (text) => parseBytes(text.replace(/\/s\s*$/i, '')),
  write: (bytesPerSecond) => `${exactBytes(bytesPerSecond)}/s`,
  mend: 'Write bytes a second, as in 1200 or 250 kB/s.',
}

export const PERCENT: Notation = {
  read(text) {
    const percent = /^\s*\d+(\.\d+)?\s*%?\s*$/.test(text) ? parseFloat(text) : NaN
    return percent <= 100 ? percent : undefined
  },
  write: (percent) => `${Number(percent.toFixed(6))}%`,
  mend: 'Write a percentage from 0 to 100.',
}

export const SPAN: Notation = {
  read(text) {
    const ms = text.trim() === '0' ? 0 : parseDuration(text)
    return ms instanceof Fault ? undefined : ms
  },
  write: (ms) => `${ms / 1000}s`,
  mend: 'Write a number and a unit, as in 250ms, 90s or 15m.',
}

export const UTC_TIME: Notation = {
  read: (text) => parseTime(text, useNode().nowMs),
  write: formatDateTime,
  mend: 'Write a UTC time, as in 2030-01-31 14:00 or 2030-031 14:00, or now, +10m or -2h.',
}
