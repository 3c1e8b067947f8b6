import fc from 'fast-check'
import { expect, test } from 'vitest'
import {
  coveredBytes,
  firstGap,
  pairsOf,
  withoutRange,
  withRange,
} from '../../src-main/bundle/ranges'

test('ranges agree with a map of every byte', () => {
  const stroke = fc.tuple(fc.boolean(), fc.nat(40), fc.nat(40))
  const property = fc.property(fc.array(stroke), (strokes) => {
    const bytes = Array(40).fill('.')
    let ranges = []
    for (const [paints, start, end] of strokes) {
      bytes.fill(paints ? '#' : '.', start, end)
      ranges = (paints ? withRange : withoutRange)(ranges, start, end)
    }
    const runsOf = (pattern) =>
      [...bytes.join('').matchAll(pattern)].map((run) => [run.index, run.index + run[0].length])
    expect(pairsOf(ranges)).toEqual(runsOf(/#+/g))
    expect(firstGap(ranges, 40)).toEqual(runsOf(/\.+/g)[0])
    expect(coveredBytes(ranges)).toBe(bytes.filter((byte) => byte === '#').length)
  })
  fc.assert(property, { seed: 1, numRuns: 500 })
})
