/** Sorted, disjoint `[start, end)` pairs, flattened. */
export type Ranges = readonly number[]

export const NO_RANGES: Ranges = []

function countBelow(ranges: Ranges, value: number): number {
  let low = 0
  let high = ranges.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if ((ranges[middle] ?? 0) < value) low = middle + 1
    else high = middle
  }
  return low
}

/** Ranges are a list of edges: an odd number of them before a byte means that it is inside. */
function paint(ranges: Ranges, start: number, end: number, parity: 0 | 1): Ranges {
  if (end <= start) return ranges
  const before = countBelow(ranges, start)
  const through = countBelow(ranges, end + 1)
  const edges = [
    ...(before % 2 === parity ? [start] : []),
    ...(through % 2 === parity ? [end] : []),
  ]
  return ranges.toSpliced(before, through - before, ...edges)
}

export function withRange(ranges: Ranges, start: number, end: number): Ranges {
  return paint(ranges, start, end, 0)
}

export function withoutRange(ranges: Ranges, start: number, end: number): Ranges {
  return paint(ranges, start, end, 1)
}

export function pairsOf(ranges: Ranges): [number, number][] {
  const pairs: [number, number][] = []
  for (let i = 0; i < ranges.length; i += 2) pairs.push([ranges[i] ?? 0, ranges[i + 1] ?? 0])
  return pairs
}

export function coveredBytes(ranges: Ranges): number {
  return pairsOf(ranges).reduce((sum, [start, end]) => sum + end - start, 0)
}

/** The first part of `[0, length)` that is not covered. */
export function firstGap(ranges: Ranges, length: number): [number, number] | undefined {
  const [start = length, end = length, next = length] = ranges
  if (start > 0) return [0, Math.min(start, length)]
  return end < length ? [end, Math.min(next, length)] : undefined
}

/** The parts of `[start, end)` that are not covered. */
export function gapsIn(ranges: Ranges, start: number, end: number): [number, number][] {
  const whole = withRange(NO_RANGES, start, end)
  return pairsOf(pairsOf(ranges).reduce((left, pair) => withoutRange(left, ...pair), whole))
}
