/** Two nodes with default settings, over a line that is slow, long or breaks. */
import { randomBytes } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import { link, listener } from '../support/node-process'
import { SlowLine } from '../support/slow-line'
import { report, until, withNode } from './measure'

const FILE = { to: 'ipn:2.1', custody: true, priority: 'bulk' }
/** A long transfer takes the line this long. */
const LONG_SECONDS = 150

/** Each with its bits a second and its round trip in milliseconds. */
const LINES = [
  [2400, 2600],
  [9600, 1500],
  [256_000, 600],
  [2_000_000, 2600],
  [20_000_000, 40],
]
/** Each with its bits a second, its round trip, and how many seconds a contact lasts. */
const CONTACTS = [
  [9600, 200, 8],
  [800_000, 40, 3],
  [8_000_000, 100, 3],
]

const nameOf = (bitsPerSecond, roundTripMs) =>
  `${bitsPerSecond.toLocaleString('en')} bit/s, ${roundTripMs} ms`

function overLine(bitsPerSecond, roundTripMs, use) {
  return withNode({ nodeId: 'ipn:2.0', listeners: [listener()] }, async (far) => {
    const line = await SlowLine.to(await far.port(), bitsPerSecond / 8, roundTripMs / 2)
    const links = [link('far', 'ipn:2.0', line.port)]
    return withNode({ nodeId: 'ipn:1.0', links }, async (near) => {
      await until(async () => (await near.call('links.list'))[0].state === 'up')
      return use({ near, far, line })
    }).finally(() => line.close())
  })
}

/** Sends, and gives the seconds until the far node holds it whole. */
async function cross({ near, far }, request, bytes) {
  const startMs = performance.now()
  const id = await near.send(request, bytes)
  const arrived = (row) => row.id === id && row.waitCode === 'no-registration'
  await until(async () => (await far.call('bundles.list', {})).rows.some(arrived), 50)
  const seconds = (performance.now() - startMs) / 1000
  const [{ payload }] = await far.receive(request.to)
  if (!payload.equals(bytes)) throw new Error('The file changed on its way.')
  return seconds
}

function share([bitsPerSecond, roundTripMs]) {
  return overLine(bitsPerSecond, roundTripMs, async (scene) => {
    const seconds = await cross(scene, FILE, randomBytes((LONG_SECONDS * bitsPerSecond) / 8))
    const what = `Share of a line of ${nameOf(bitsPerSecond, roundTripMs)}`
    return [what, (100 * LONG_SECONDS) / seconds, '%', { atLeast: 90 }]
  })
}

/** The file is ten contacts' worth. */
function shortContacts([bitsPerSecond, roundTripMs, seconds]) {
  return overLine(bitsPerSecond, roundTripMs, async (scene) => {
    const { line } = scene
    const contactBytes = (seconds * bitsPerSecond) / 8
    line.openFor(contactBytes)
    const reopening = setInterval(() => line.up || line.openFor(contactBytes), 250)
    await cross(scene, FILE, randomBytes(10 * contactBytes)).finally(() => clearInterval(reopening))
    const what = `Extra bytes, ${seconds} s contacts of ${nameOf(bitsPerSecond, roundTripMs)}`
    return [what, (10 * line.carriedBytes) / contactBytes - 100, '%', { atMost: 15 }]
  })
}

function urgent(roundTripMs) {
  return overLine(9600, roundTripMs, async (scene) => {
    await scene.near.send(FILE, randomBytes(1_000_000))
    const delays = []
    while (delays.length < 15) {
      await setTimeout(3000)
      delays.push(await cross(scene, { to: 'ipn:2.2', priority: 'expedited' }, randomBytes(100)))
    }
    const what = `Urgent behind bulk at ${nameOf(9600, roundTripMs)}, worst of 15`
    return [what, Math.max(...delays), 's', { atMost: 6 }]
  })
}

/** The nodes mostly wait for their lines, so each group runs side by side. */
export async function lines() {
  for (const group of [
    () => LINES.map(share),
    () => [...CONTACTS.map(shortContacts), ...[40, 2600].map(urgent)],
  ]) {
    for (const figure of await Promise.all(group())) report(...figure)
  }
}
