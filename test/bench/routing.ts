import { createRouter } from '../../src-main/routing/contact-router'

const START_MS = Date.parse('2031-03-01T00:00:00Z')
const DAY_MS = 86_400_000
const CONTACTS = 10_000
const NODES = 100
const RUN = 200_000

/** Passes of 2 to 10 minutes over a day, each between nodes at most three apart on a line. */
function benchmarkPlan() {
  let seed = 1
  const random = (below) => (seed = (seed * 48_271) % 2_147_483_647) % below
  return Array.from({ length: CONTACTS }, () => {
    const from = random(NODES)
    const to = (from + NODES + (1 + random(3)) * (random(2) ? 1 : -1)) % NODES
    const startMs = START_MS + random(DAY_MS)
    return {
      from: `ipn:${from + 1}.0`,
      to: `ipn:${to + 1}.0`,
      startMs,
      endMs: startMs + 120_000 + random(480_000),
      bytesPerSecond: 100_000 * (1 + random(10)),
      lightTimeMs: random(3000),
      confidence: 1,
    }
  })
}

/** `coldMs` is building the router and its first route. `cachedMs` is one route, booking and release. */
export function measureRouting() {
  const contacts = benchmarkPlan()
  const query = {
    destination: `ipn:${NODES / 2}.0`,
    sizeBytes: 1000,
    priority: 64,
    expiresAtMs: START_MS + DAY_MS,
    divisible: false,
    previousNode: undefined,
  }
  const coldStartMs = performance.now()
  const router = createRouter('ipn:1.0', contacts)
  const first = router.route(query, START_MS)
  const coldMs = performance.now() - coldStartMs
  if (first.kind !== 'route') throw new Error(`The benchmark's plan has no route: ${first.why}.`)

  const cachedStartMs = performance.now()
  for (let count = 0; count < RUN; count++) {
    const route = router.route(query, START_MS + count / 100)
    router.book(route, query)
    router.release(route, query, false)
  }
  const cachedMs = (performance.now() - cachedStartMs) / RUN
  return { contacts: CONTACTS, hops: first.hops.length, coldMs, cachedMs }
}
