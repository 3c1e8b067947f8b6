export const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB']

/** A smaller bundle crosses a link in a moment. It goes whole, and its progress is not kept. */
export const NOTABLE_BYTES = 2048

/** As in `300 kB of 2.0 MB`. */
export function formatShare(doneBytes: number, totalBytes: number): string {
  return `${formatBytes(doneBytes)} of ${formatBytes(totalBytes)}`
}

export function formatBytes(bytes: number): string {
  let amount = bytes
  let unit = 0
  for (; amount >= 999.5 && unit < BYTE_UNITS.length - 1; unit++) amount /= 1000
  return `${amount.toFixed(unit > 0 && amount < 99.95 ? 1 : 0)} ${BYTE_UNITS[unit]}`
}
