/** An unsigned integer up to 2^64 - 1: a number wherever that is exact, so `===` compares two. */
export type Uint = number | bigint

export const MAX_UINT64 = 0xffff_ffff_ffff_ffffn

export function toUint(value: bigint): Uint {
  return value <= Number.MAX_SAFE_INTEGER ? Number(value) : value
}

/** Reads decimal digits, or gives undefined for anything else or beyond 2^64 - 1. */
export function parseUint(text: string): Uint | undefined {
  if (!/^\d{1,20}$/.test(text)) return undefined
  if (text.length < 16) return Number(text)
  const value = BigInt(text)
  return value > MAX_UINT64 ? undefined : toUint(value)
}

export function compareUint(a: Uint, b: Uint): number {
  return a < b ? -1 : a > b ? 1 : 0
}

/** JSON numbers lose precision above 2^53, so larger values travel as decimal text. */
export function uintToJson(value: Uint): number | string {
  return typeof value === 'bigint' ? value.toString() : value
}
