import { chromium } from 'playwright-core'
import { missing, onPath } from './requires'

const installed = onPath('chromium', 'chromium-browser', 'google-chrome', 'chrome', 'chrome.exe')
const packaged = process.platform === 'linux' && process.arch === 'x64'

/** Nothing but the page under test may use the network. */
const OFFLINE = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-domain-reliability',
  '--disable-sync',
  '--no-pings',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
]

export const missingBrowser = () => missing(installed || packaged, 'Chrome or Chromium')

export async function launchBrowser() {
  const executablePath =
    installed ?? (await (await import('@sparticuz/chromium')).default.executablePath())
  return chromium.launch({ executablePath, args: [...OFFLINE, '--disable-gpu'] })
}

/** A page of its own. `problems` collects what it throws, and its console's errors and warnings. */
export async function openPage(browser, url, options = {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 720 }, ...options })
  context.setDefaultTimeout(30_000)
  const page = await context.newPage()
  const problems = []
  page.on('pageerror', (error) => problems.push(error.stack ?? error.message))
  page.on('console', (message) => {
    if (['error', 'warning'].includes(message.type())) problems.push(message.text())
  })
  await page.goto(url)
  return { page, problems }
}
