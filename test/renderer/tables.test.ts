import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { pageAround } from '../../src-renderer/api/paged-rows'
import { ROW_PX, rowShift, scrollToShow, slotsFor } from '../../src-renderer/ui/table/scroll-scale'

const HEIGHT_PX = 500
const FIREFOX_TALLEST_PX = 17_895_697

describe.each([40, 100_000, 1_000_000, 5_000_000])('a table of %d rows', (total) => {
  const bottomPx = slotsFor(total) * ROW_PX - HEIGHT_PX

  it('fits a browser, and runs from its first row to its last', () => {
    expect(slotsFor(total) * ROW_PX).toBeLessThan(FIREFOX_TALLEST_PX)
    expect(rowShift(total, 0, HEIGHT_PX)).toBe(0)
    expect(slotsFor(total) + rowShift(total, bottomPx, HEIGHT_PX)).toBe(total)
  })

  it('brings any row wholly into sight from anywhere', () => {
    fc.assert(
      fc.property(fc.nat(total - 1), fc.nat(bottomPx), (row, fromPx) => {
        const scrollPx = scrollToShow(row, total, fromPx, HEIGHT_PX)
        const topPx = (row - rowShift(total, scrollPx, HEIGHT_PX)) * ROW_PX - scrollPx
        expect(topPx).toBeGreaterThanOrEqual(0)
        expect(topPx + ROW_PX).toBeLessThanOrEqual(HEIGHT_PX)
      }),
      { numRuns: 2000 },
    )
  })
})

it('asks the node for the rows in sight and few more', () => {
  fc.assert(
    fc.property(fc.nat(1_000_000), fc.nat(70), (first, count) => {
      const { offset, limit } = pageAround(first, first + count)
      return offset <= first && offset + limit > first + count && limit <= 250
    }),
  )
})
