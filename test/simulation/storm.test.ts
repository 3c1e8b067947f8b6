import { expect, test } from 'vitest'
import { Scenario } from './scenario'

const { WAYSTATION_SEED, WAYSTATION_SEEDS = 300 } = process.env
const seeds = WAYSTATION_SEED
  ? [Number(WAYSTATION_SEED)]
  : [...Array(Number(WAYSTATION_SEEDS)).keys()]

test('after a storm, every bundle is delivered once or gone for a good reason', async () => {
  const totals = { delivered: 0, expired: 0, superseded: 0 }
  for (const seed of seeds) {
    const fates = await new Scenario(seed).play().catch((cause) => {
      throw new Error(`Replay with WAYSTATION_SEED=${seed} npx vitest run storm`, { cause })
    })
    for (const fate in totals) totals[fate] += fates[fate]
  }
  expect(totals.delivered).toBeGreaterThan(10 * seeds.length)
  if (seeds.length >= 100) expect(Math.min(totals.expired, totals.superseded)).toBeGreaterThan(0)
}, 3_600_000)

test('a seed plays out the same way every time', async () => {
  const traffic = async () => {
    const scenario = new Scenario(7)
    await scenario.play()
    return scenario.wires.map((wire) =>
      wire.carried.map(({ bytes, atMs }) => `${atMs} ${bytes.toString('hex')}`),
    )
  }
  const first = await traffic()
  expect(first.flat().length).toBeGreaterThan(20)
  expect(await traffic()).toEqual(first)
})
