import { quote, readAmount, refuse } from './reading'

const TIME_UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(?:ms|msecs?|milliseconds?)$/i, 1],
  [/^(?:s|secs?|seconds?|light[ -]?seconds?)$/i, 1000],
  [/^(?:m|mins?|minutes?)$/i, 60_000],
  [/^(?:h|hrs?|hours?)$/i, 3_600_000],
  [/^(?:d|days?)$/i, 86_400_000],
]

export function timeUnitMs(unit: string): number | undefined {
  return TIME_UNITS.find(([pattern]) => pattern.test(unit))?.[1]
}

const RATE_UNIT =
  /(?<![a-z])(kilo|mega|giga|[kmg]i?)?[ _-]?(bits?|bytes?|b)[ _-]?(?:ps|(?:\/|per|_)[ _-]?s(?:ec(?:ond)?)?)(?![a-z])/i

/** Splits `Rate (kbit/s)` and `rateBitsPerSec` into the rest and the unit, which may be empty. */
export function splitRateUnit(heading: string): [rest: string, unit: string] {
  const spaced = heading.replace(/(rate|bandwidth|speed|throughput)(?=[a-z])/i, '$1 ')
  const unit = RATE_UNIT.exec(spaced)?.[0] ?? ''
  return [spaced.replace(unit, ''), unit]
}

export interface RateUnit {
  readonly bytesPerSecond: number
  /** Set when only the case of a letter tells bits from bytes. */
  readonly takenAs: 'bits' | 'bytes' | undefined
}

export function readRateUnit(unit: string): RateUnit {
  const [whole, prefix = '', name = ''] = RATE_UNIT.exec(unit) ?? []
  if (whole?.trim() !== unit.trim()) {
    refuse(`${quote(unit)} is not a unit of rate: write bit/s, kbit/s, Mbit/s or bytes/s.`)
  }
  const power = prefix === '' ? 0 : 'kmg'.indexOf(prefix.charAt(0).toLowerCase()) + 1
  const multiple = (/^.i$/i.test(prefix) ? 1024 : 1000) ** power
  // "bps" means bits in lower case and in capitals alike.
  const plainBps = /bps$|BPS$/.test(unit)
  const inBytes = /^byte/i.test(name) || (name === 'B' && !plainBps)
  const takenAs = name.length > 1 || plainBps ? undefined : inBytes ? 'bytes' : 'bits'
  return { bytesPerSecond: inBytes ? multiple : multiple / 8, takenAs }
}

export type DecimalMark = '.' | ','

const GROUPED = {
  '.': /^[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?$/,
  ',': /^[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?$/,
}
const EITHER_WAY = /^[1-9]\d{0,2}[.,]\d{3}$/

/** Splits `1 200,5 kbit/s` into the number, without spaces, and its unit. */
export function splitNumber(text: string): [number: string, unit: string] {
  const number = /^\+?(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*(?:e[+-]?\d+)?/i.exec(text)?.[0] ?? ''
  return [number.replace(/^\+|[ '’]/g, ''), text.slice(number.length).trim()]
}

/** The decimal mark that a number such as 0,9 or 1,234,567 proves. */
export function provenMark(number: string): DecimalMark | undefined {
  if (EITHER_WAY.test(number)) return undefined
  if (GROUPED['.'].test(number)) return '.'
  if (GROUPED[','].test(number)) return ','
  if (number.includes(',')) return ','
  return number.includes('.') ? '.' : undefined
}

/** `fileMark` settles a number such as 1,234, which is refused without it. */
export function readNumber(
  number: string,
  fileMark: DecimalMark | undefined,
  what: string,
): number {
  const mark = EITHER_WAY.test(number) ? fileMark : (provenMark(number) ?? '.')
  if (mark === undefined) {
    const [whole, decimal] = [number.replace(/\D/, ''), Number(number.replace(',', '.'))]
    const mend = 'write it without a thousands separator, or with more or fewer than three decimals'
    refuse(`The ${what} ${quote(number)} is ambiguous, ${whole} or ${decimal}: ${mend}.`)
  }
  const plain = GROUPED[mark].test(number)
    ? number.replaceAll(mark === '.' ? ',' : '.', '')
    : number
  return readAmount(plain.replace(mark, '.'), what)
}
