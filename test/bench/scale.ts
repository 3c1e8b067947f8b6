import { setTimeout } from 'node:timers/promises'
import { DTN_EPOCH_MS } from '../../src-main/bundle/bundle'
import { heldBy, MB, percentile, report, timed, until, withRelay } from './measure'
import { generate, keepNewest, startSink } from './traffic'

const [SMALL, LARGE] = [100_000, 1_000_000]
const STREAMS = 1000
const LOAD_SECONDS = 15
/** Slower than any machine that could meet the other targets. */
const SLOWEST_FILL_PER_SECOND = 20_000

const QUERIES = [
  ['status', {}],
  ['backlog', {}],
  ['links.list', {}],
  ['bundles.list', { offset: 500_000 }],
  ['timeline.list', { limit: 50 }],
]

const microseconds = ({ cpu }, count) => (cpu * 1e6) / count

function queueAndDrain(count) {
  return withRelay(async ({ node, port, sinkPort }) => {
    const queueing = await timed(node, () => generate(port, { count }))
    if (count === LARGE) {
      report('Peak memory with 1,000,000 queued', node.peakMemoryBytes() / MB, 'MB', {
        atMost: 512,
      })
      await node.kill()
      const startMs = performance.now()
      await node.start()
      report('  ready again after kill -9', (performance.now() - startMs) / 1000, 's', {
        atMost: 10,
      })
      report('  peak memory after that', node.peakMemoryBytes() / MB, 'MB', { atMost: 512 })
    }
    const sink = await startSink(sinkPort)
    const draining = await timed(node, () => until(() => sink.bundles >= count))
    sink.close()
    return { queueing: microseconds(queueing, count), draining: microseconds(draining, count) }
  })
}

function expire(count) {
  return withRelay(async ({ node, port }) => {
    const deadlineMs = Date.now() + 2000 + (1000 * count) / SLOWEST_FILL_PER_SECOND
    const creationTime = Date.now() - DTN_EPOCH_MS
    await generate(port, {
      count,
      fields: () => ({ creationTime, lifetimeMs: deadlineMs - DTN_EPOCH_MS - creationTime }),
    })
    if ((await heldBy(node)) !== count)
      throw new Error('Bundles expired before the queue was full.')
    await setTimeout(deadlineMs - Date.now())
    return microseconds(
      await timed(node, () => until(async () => (await heldBy(node)) === 0, 100)),
      count,
    )
  })
}

/** Every arrival on a full queue removes the oldest of its stream. */
function supersede(count) {
  return withRelay(async ({ node, port }) => {
    const blocks = Array.from({ length: STREAMS }, (_, cookie) =>
      keepNewest(count / STREAMS, cookie),
    )
    const fields = (number) => blocks[number % STREAMS]
    await generate(port, { count, fields })
    const cost = await timed(node, () => generate(port, { count: 2 * SMALL, fields }))
    if ((await heldBy(node)) !== count) throw new Error('Superseding did not keep the queue level.')
    return microseconds(cost, 2 * SMALL)
  })
}

export async function scale() {
  const costsAt = async (count) => ({
    ...(await queueAndDrain(count)),
    expiring: await expire(count),
    superseding: await supersede(count),
  })
  const [small, large] = [await costsAt(SMALL), await costsAt(LARGE)]
  for (const what in small) {
    report(`Processor time for ${what}, each of 100,000`, small[what], 'µs')
    report('  each of 1,000,000, against that', large[what] / small[what], 'x', { atMost: 1.5 })
  }
}

/** A million wait for one neighbour while traffic for another is relayed flat out. */
export function api() {
  return withRelay(async ({ node, port, sinkPort }) => {
    await generate(port, { count: LARGE, fields: () => ({ destination: 'ipn:40.1' }) })
    const sink = await startSink(sinkPort)
    const endMs = performance.now() + LOAD_SECONDS * 1000
    const stop = () => performance.now() > endMs
    const load = generate(port, { stop })
    const times = []
    while (!stop()) {
      const startMs = performance.now()
      await node.call(...QUERIES[times.length % QUERIES.length])
      times.push(performance.now() - startMs)
    }
    report(
      'Relayed beside 1,000,000 queued and constant queries',
      (await load) / LOAD_SECONDS,
      'a second',
    )
    report('  API query, median', percentile(times, 0.5), 'ms')
    report('  API query, 99th percentile', percentile(times, 0.99), 'ms', { atMost: 100 })
    sink.close()
  })
}
