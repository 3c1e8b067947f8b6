import fc from 'fast-check'
import { expect, test } from 'vitest'
import { SortedList } from '../../src-main/agent/common/sorted-list'

test('it agrees with a sorted array, across many chunks', () => {
  const numbers = fc.uniqueArray(fc.nat(10_000), { minLength: 2000, maxLength: 4000 })
  const property = fc.property(numbers, fc.nat(1500), (items, cut) => {
    const list = new SortedList((a, b) => a - b)
    items.forEach((item) => list.add(item))
    const removed = [
      ...items.slice(0, cut),
      ...items
        .slice(cut)
        .sort((a, b) => a - b)
        .slice(0, 300),
    ]
    expect(removed.every((item) => list.delete(item))).toBe(true)
    const rest = items.filter((item) => !removed.includes(item)).sort((a, b) => a - b)
    expect(list.delete(removed[0])).toBe(false)
    expect([list.size, list.first(), list.last()]).toEqual([rest.length, rest[0], rest.at(-1)])
    expect(list.toArray()).toEqual(rest)
    expect(list.slice(cut, 700)).toEqual(rest.slice(cut, cut + 700))
    expect([...list.from((item) => item >= 5000)]).toEqual(rest.filter((item) => item >= 5000))
    expect(rest.map((item) => list.rank(item))).toEqual([...rest.keys()])
  })
  fc.assert(property, { seed: 1, numRuns: 10 })
})
