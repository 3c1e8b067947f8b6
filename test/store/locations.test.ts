import { expect, it } from 'vitest'
import { LocationTable } from '../../src-main/store/index/locations'
import { range } from './support'

it('finds every bundle held, and no other, as the table grows and shrinks', () => {
  const table = new LocationTable()
  const all = range(20_000).map((at) => ({
    serial: 2 ** 40 + at + Math.floor(at / 7) * 3,
    position: at * 100,
    length: 12 + (at % 50),
  }))
  for (const location of all) table.add(location)
  const scattered = range(all.length).map((at) => all[(at * 7919) % all.length])
  const [leaving, staying] = [scattered.slice(300), scattered.slice(0, 300)]
  expect(leaving.map(({ serial }) => table.take(serial))).toEqual(leaving)
  expect(leaving.filter(({ serial }) => table.has(serial))).toEqual([])
  expect([0, 1, 2 ** 41].filter((serial) => table.has(serial))).toEqual([])
  expect(staying.map(({ serial }) => table.get(serial))).toEqual(staying)
  expect(table.between(0, 1_000_000)).toEqual(
    all.filter((location) => location.position < 1_000_000 && staying.includes(location)),
  )
})
