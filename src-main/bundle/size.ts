export const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB']

export function formatBytes(bytes: number): string {
  let amount = bytes
  let unit = 0
  for (; amount >= 999.5 && unit < BYTE_UNITS.length - 1; unit++) amount /= 1000
  return `${amount.toFixed(unit > 0 && amount < 99.95 ? 1 : 0)} ${BYTE_UNITS[unit]}`
}
