import { expect, test } from 'vitest'
import { formatDuration, parseDuration } from '../../src-main/bundle/duration'

test.each([
  ['250ms', 250],
  ['90s', 90_000],
  ['15M', 900_000],
  [' 1h 30m ', 5_400_000],
  ['1.5h', 5_400_000],
  ['7d', 604_800_000],
])('"%s" is %d ms', (text, ms) => {
  expect(parseDuration(text)).toBe(ms)
})

test.each(['', '90', 'h', '-5s', '1w', '5sec', '1h30', '999999999999d'])(
  '"%s" is refused with examples',
  (text) => {
    expect(parseDuration(text, 'lifetime')).toMatchObject({
      field: 'lifetime',
      message: expect.stringContaining('90s'),
    })
  },
)

test.each([
  [-5, '0ms'],
  [999, '999ms'],
  [1000, '1s'],
  [7_509_000, '2h 5m'],
  [86_460_000, '1d'],
])('%d ms is shown as %s', (ms, text) => {
  expect(formatDuration(ms)).toBe(text)
})
