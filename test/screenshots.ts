/** Retakes the README's picture from the demo mission: `npx tsx test/screenshots.ts`. */
import { mkdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { launchBrowser, openPage } from './support/browser'
import { callApi, spawnCli, untilReady } from './support/node-process'

const PICTURE = fileURLToPath(new URL('../docs/images/console.png', import.meta.url))
const PATIENCE_MS = 180_000

/** A bundle that went under custody, and that every node on its way has reported on. */
async function wellTravelled(address) {
  for (
    const deadlineMs = Date.now() + PATIENCE_MS;
    Date.now() < deadlineMs;
    await setTimeout(500)
  ) {
    const journeys = await callApi(address, 'timeline.list', { limit: 100 }, 'field')
    const found = journeys.find(
      ({ outcome, entries }) =>
        outcome === 'delivered' &&
        entries.some(({ event }) => event === 'custody') &&
        new Set(entries.map(({ node }) => node)).size === 3,
    )
    if (found) return found
  }
  throw new Error('The demo delivered no bundle under custody with reports from every node.')
}

const demo = spawnCli(['demo'])
const browser = await launchBrowser()
try {
  const address = await untilReady(demo)
  const { id } = await wellTravelled(address)
  const { page } = await openPage(browser, address.consoleUrl, { deviceScaleFactor: 1.5 })
  await page.getByRole('heading', { name: 'Overview' }).waitFor()
  await page.goto(`${address.url}/#/timelines/${encodeURIComponent(id)}`)
  await page.getByRole('grid', { name: 'Events' }).getByText('Created').waitFor()
  // The mission lets one bundle expire on purpose, and an operator would have seen to that.
  const acknowledge = page.getByRole('button', { name: 'Acknowledge' })
  if (await acknowledge.isVisible()) await acknowledge.click()
  await acknowledge.waitFor({ state: 'detached' })
  await page.mouse.move(0, 0)
  await page.evaluate('document.fonts.ready')
  mkdirSync(dirname(PICTURE), { recursive: true })
  await page.screenshot({ path: PICTURE })
  console.log(`Wrote ${PICTURE}`)
} finally {
  await browser.close()
  demo.child.kill('SIGINT')
  await demo.done
}
