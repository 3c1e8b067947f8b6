import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { freePort, link, listener, NodeProcess } from '../support/node-process'
import { poll } from '../support/poll'

export const MB = 1e6
const TICKS_PER_SECOND = 100

/** Of all the process's threads, in user and kernel mode. Linux only, like the rest here. */
export function cpuSeconds({ pid }) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ')
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND
}

/** Gives a way to ask what share of the processor time wanted since now went to other guests. */
export function watchSteal() {
  const read = () => {
    const [, ...ticks] = readFileSync('/proc/stat', 'utf8').split(/\s+/, 9)
    const [user, nice, system, , , irq, softIrq, stolen] = ticks.map(Number)
    return { stolen, wanted: user + nice + system + irq + softIrq + stolen }
  }
  const start = read()
  return () => {
    const end = read()
    return (end.stolen - start.stolen) / (end.wanted - start.wanted)
  }
}

export function residentBytes({ pid }) {
  return 1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1])
}

export function diskBytes({ dataDir }) {
  // A file that goes while it is being counted makes `du` complain and carry on.
  return 1024 * parseInt(execFileSync('sh', ['-c', 'du -sk "$0" 2>&1 | tail -n 1', dataDir]))
}

export const until = (condition, everyMs = 20) => poll(condition, everyMs, 600_000)

/** How long the work took, and how much of the node's processor time. */
export async function timed(node, work) {
  const [startMs, startCpu] = [performance.now(), cpuSeconds(node)]
  await work()
  return { seconds: (performance.now() - startMs) / 1000, cpu: cpuSeconds(node) - startCpu }
}

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[
    Math.min(values.length - 1, Math.floor(values.length * share))
  ]
}

/** Prints a figure, and makes the run fail if it misses its target. */
export function report(what, value, unit, { atLeast = -Infinity, atMost = Infinity } = {}) {
  const met = value >= atLeast && value <= atMost
  const bound =
    atMost < Infinity ? `at most ${atMost}` : atLeast > -Infinity ? `at least ${atLeast}` : ''
  const figure = value.toLocaleString('en', { maximumSignificantDigits: 3 })
  console.log(
    `${what.padEnd(58)}${figure.padStart(9)} ${unit.padEnd(10)}${bound}${met ? '' : '  MISSED'}`,
  )
  if (!met) process.exitCode = 1
}

/** Runs with a node whose next hop, `ipn:30.0`, is at `sinkPort`. */
export async function withRelay(use) {
  const [port, sinkPort] = [await freePort(), await freePort()]
  const links = [link('sink', 'ipn:30.0', sinkPort)]
  return withNode({ nodeId: 'ipn:10.0', listeners: [listener(port)], links }, (node) =>
    use({ node, port, sinkPort }),
  )
}

export async function withNode(settings, use) {
  const node = new NodeProcess(settings)
  try {
    return await use(await node.start())
  } finally {
    await node.dispose()
  }
}

export const heldBy = async (node) => (await node.call('status')).bundles
