import { readFileSync } from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { launchBrowser, missingBrowser, openPage } from '../support/browser'
import { CONSOLE_FRAME, invoke, launch, menuItem } from './launch'
import { expectFileToCross } from './operator'

/** Chromium knows no `waystation:` scheme. Nothing is sent to this address: a route answers it. */
const ORIGIN = 'https://console.invalid'

const RENDERER_DOUBLE = `{
  contextBridge: { exposeInMainWorld: (name, api) => (window[name] = api) },
  webUtils: { getPathForFile: () => '' },
  ipcRenderer: { invoke: toMain, on: (_, listener) => (window.fromMain = listener) },
}`

/** Chromium as the window's renderer: the app serves its files, and its preload reaches the app. */
async function showInChromium({ world }) {
  const [{ webContents, options }] = world.windows
  const browser = await launchBrowser()
  onTestFinished(() => browser.close())
  const { page, problems } = await openPage(browser, 'about:blank')

  await page.route('**', async (route) => {
    const url = route.request().url().replace(ORIGIN, CONSOLE_FRAME.origin)
    const response = await world.protocols.get('waystation')(new Request(url))
    const body = Buffer.from(await response.arrayBuffer())
    const headers = Object.fromEntries(response.headers)
    await route.fulfill({ status: response.status, headers, body })
  })
  const event = { sender: webContents, senderFrame: CONSOLE_FRAME }
  await page.exposeFunction('toMain', (channel, message) => invoke(world, event, message, channel))
  webContents.renderer.on('waystation:push', (_, push) => {
    const delivered = page.evaluate((push) => window.fromMain({}, push), push)
    delivered.catch((error) => problems.push(error.message))
  })
  const preload = readFileSync(options.webPreferences.preload, 'utf8')
  await page.addInitScript(`((require) => { ${preload}\n })(() => (${RENDERER_DOUBLE}))`)
  await page.goto(ORIGIN)
  return { page, problems }
}

test.skipIf(missingBrowser())('the console works through the preload and the menu', async () => {
  const desktop = await launch()
  const { page, problems } = await showInChromium(desktop)
  await expectFileToCross(page, desktop.dataDir)

  const { submenu } = desktop.world.menu.template.find(({ label }) => label?.endsWith('View'))
  const screens = submenu.filter(({ click }) => click).map(({ label }) => label)
  expect(await page.getByRole('navigation').getByRole('link').count()).toBe(screens.length)
  for (const name of screens) {
    menuItem({ template: submenu }, name).click()
    await page.getByRole('heading', { name, level: 1 }).waitFor()
  }
  expect(problems).toEqual([])
})
