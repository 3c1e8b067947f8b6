import { expect, test } from 'vitest'
import { RateMeter } from '../../src-main/bundle/rate-meter'

function metered(bytes, everyMs, untilMs) {
  const meter = new RateMeter()
  for (let atMs = 0; atMs <= untilMs; atMs += everyMs) meter.count(bytes, atMs)
  return meter
}

test.each([
  [1000, 10, 100_000],
  [1024, 4000, 256],
])('%i bytes every %i ms read as a steady rate between arrivals', (bytes, everyMs, rate) => {
  const meter = metered(bytes, everyMs, 40_000)
  expect([0, everyMs].map((later) => meter.bytesPerSecond(40_000 + later))).toEqual([rate, rate])
})

test('the rate falls when nothing more comes, and ends at zero', () => {
  const meter = metered(1000, 10, 40_000)
  expect(meter.bytesPerSecond(45_000)).toBeLessThan(60_000)
  expect(meter.bytesPerSecond(60_000)).toBe(0)
})
