import { setTimeout } from 'node:timers/promises'
import { listener } from '../support/node-process'
import {
  diskBytes,
  heldBy,
  MB,
  percentile,
  report,
  residentBytes,
  timed,
  until,
  withNode,
  withRelay,
} from './measure'
import { generate, startSink } from './traffic'

const RELAYED = 200_000
const IDLE_SECONDS = 30
const SOAK_MINUTES = 10
const SOAK_PER_SECOND = 10_000
/** Disk use is a sawtooth, as a segment fills and goes every three seconds. */
const SOAK_SAMPLE_MS = 450

/** Generator, relay and destination: two nodes, each syncing every bundle before its ack. */
export function relay() {
  return withRelay(({ node, port, sinkPort }) =>
    withNode({ nodeId: 'ipn:30.0', listeners: [listener(sinkPort)] }, async (destination) => {
      await until(async () => (await node.call('status')).linksUp === 1)
      const { seconds, cpu } = await timed(node, async () => {
        await generate(port, { count: RELAYED })
        await until(
          async () => (await heldBy(destination)) === RELAYED && (await heldBy(node)) === 0,
        )
      })
      report('1 kB bundles relayed into a second node', RELAYED / seconds, 'a second', {
        atLeast: 10_000,
      })
      report('  processor time in the relay, each', (cpu * 1e6) / RELAYED, 'µs')
    }),
  )
}

/** With a link that is down, so that it redials. */
export function idle() {
  return withRelay(async ({ node }) => {
    await node.call('links.save', {
      replaces: 'sink',
      link: { ...(await node.call('settings.get')).links[0], redial: '10s' },
    })
    await setTimeout(15_000)
    const { seconds, cpu } = await timed(node, () => setTimeout(IDLE_SECONDS * 1000))
    report('Idle node', (100 * cpu) / seconds, '% of core', { atMost: 1 })
  })
}

/** History fills in the first minute. After that nothing should grow. */
export function soak() {
  return withRelay(async ({ node, port, sinkPort }) => {
    const sink = await startSink(sinkPort)
    const samples = []
    const sampler = setInterval(
      () => samples.push({ memory: residentBytes(node), disk: diskBytes(node) }),
      SOAK_SAMPLE_MS,
    )
    await generate(port, { count: SOAK_MINUTES * 60 * SOAK_PER_SECOND, perSecond: SOAK_PER_SECOND })
    clearInterval(sampler)
    sink.close()
    const fifth = Math.floor(samples.length / 5)
    for (const what of ['memory', 'disk']) {
      const [early, late] = [samples.slice(fifth, 2 * fifth), samples.slice(-fifth)].map((part) =>
        percentile(
          part.map((sample) => sample[what]),
          0.5,
        ),
      )
      report(`Soak: ${what} in minutes 3 and 4`, early / MB, 'MB')
      report(`Soak: ${what} in the last two minutes, against that`, late / early, 'x', {
        atMost: 1.15,
      })
    }
  })
}
