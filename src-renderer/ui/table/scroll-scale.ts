export const ROW_PX = 30

/** Browsers cap an element's height near 17 million pixels, and lose precision well before. */
const MOST_SLOTS = 250_000

/** How many rows' worth of height the scrolling area has. */
export const slotsFor = (total: number): number => Math.min(total, MOST_SLOTS)

const rangePx = (total: number, heightPx: number): number => slotsFor(total) * ROW_PX - heightPx

/** With more rows than slots, slot N shows row N + shift, and the shift grows with the scroll. */
export function rowShift(total: number, scrollPx: number, heightPx: number): number {
  const extra = total - slotsFor(total)
  return extra === 0 ? 0 : Math.round(extra * Math.min(1, scrollPx / rangePx(total, heightPx)))
}

/** The nearest scroll position that shows the whole of a row. */
export function scrollToShow(
  row: number,
  total: number,
  scrollPx: number,
  heightPx: number,
): number {
  const topPx = (row - rowShift(total, scrollPx, heightPx)) * ROW_PX - scrollPx
  if (topPx >= 0 && topPx + ROW_PX <= heightPx) return scrollPx
  const slackPx = total > MOST_SLOTS ? ROW_PX : 0
  const wantedPx = row * ROW_PX - (topPx < 0 ? slackPx : heightPx - ROW_PX - slackPx)
  const fraction = Math.max(0, Math.min(1, wantedPx / (total * ROW_PX - heightPx)))
  return Math.round(fraction * rangePx(total, heightPx))
}
