// Draws the PNG files in resources/icons. Usage: node resources/scripts/draw-icons.js CHROME
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { chromium } from 'playwright-core'
import { root } from './project.js'

const folder = join(root, 'resources/icons')
const appIcon = readFileSync(join(folder, 'icon.svg'), 'utf8')

/** The app icon's parcel. A corner is cut away for the mark, so one colour is enough to see it. */
function trayIcon([top, left, right, markColour], marked) {
  const cut = '<path d="M10 15H36L23 37Z" stroke="#000" stroke-width="3" />'
  const mark = `<path d="M14 18H32L23 32Z" fill="${markColour}" />`
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">
    <mask id="room"><rect width="32" height="32" fill="#fff" />${marked ? cut : ''}</mask>
    <g mask="url(#room)">
      <path d="M16 1 28 7.5 16 14 4 7.5Z" fill="${top}" />
      <path d="M3 9.5 15 16V31L3 24Z" fill="${left}" />
      <path d="M29 9.5 17 16V31L29 24Z" fill="${right}" />
    </g>${marked ? mark : ''}
  </svg>`
}

const COLOURS = ['#8cc8ff', '#4dacff', '#1f7fd6', '#ff3838']
const TEMPLATE = ['#000', '#000', '#000', '#000']
const pictures = [
  ['icon.png', 1024, appIcon],
  ['window.png', 256, appIcon],
  ...Object.entries({ tray: false, 'tray-alert': true }).flatMap(([name, marked]) => [
    [`${name}.png`, 32, trayIcon(COLOURS, marked)],
    [`${name}Template.png`, 16, trayIcon(TEMPLATE, marked)],
    [`${name}Template@2x.png`, 32, trayIcon(TEMPLATE, marked)],
  ]),
]

const browser = await chromium.launch({ executablePath: process.argv[2] })
for (const [name, size, svg] of pictures) {
  const page = await browser.newPage({ viewport: { width: size, height: size } })
  await page.setContent(`<style>* { margin: 0 } svg { display: block }</style>${svg}`)
  await page.screenshot({ path: join(folder, name), omitBackground: true })
}
await browser.close()
