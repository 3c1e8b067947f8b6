import { describe, expect, it } from 'vitest'
import { missingBrowser } from '../../support/browser'
import { startNodeProcess } from '../../support/node-process'
import { useBrowser } from './operator'

/** Stands where the desktop app's preload does. As over IPC, a call must survive being cloned. */
const PRELOAD = `{
  const preferences = { startAtLogin: false, notifications: true }
  window.waystation = {
    call: (call) => window.relay(structuredClone(call)),
    onEvents: () => () => {},
    desktop: {
      chooseFolder: async () => 'picked',
      preferences: async (change) => ({ ...Object.assign(preferences, structuredClone(change)) }),
      onRequest(listener) {
        window.menu = listener
        return () => {}
      },
    },
  }
}`

describe.skipIf(missingBrowser())('the console over a given bridge', () => {
  const open = useBrowser()

  async function openOverBridge(node, call) {
    const operator = await open('about:blank')
    await operator.page.exposeFunction('relay', async ({ name, input }) => ({
      ok: true,
      result: await call(name, input),
    }))
    await operator.page.addInitScript(PRELOAD)
    await operator.page.goto(node.url)
    await operator.sees('No alerts')
    return operator
  }

  it('needs no token, follows the menu, and uses the native folder dialog', async () => {
    const node = await startNodeProcess({ nodeId: 'ipn:10.0' })
    const operator = await openOverBridge(node, (name, input) => node.call(name, input))
    const menu = (request) => operator.page.evaluate((sent) => window.menu(sent), request)

    await menu({ type: 'navigate', screen: 'registrations' })
    await operator.press('Register an endpoint')
    await operator.press('Browse')
    await operator.submit('Register')
    await operator.sees('picked', operator.rows('Endpoints'))

    await menu({ type: 'navigate', screen: 'settings/console' })
    await operator.fill({ 'Start Waystation when I log in': true })
    expect(await operator.page.evaluate('waystation.desktop.preferences()')).toEqual({
      startAtLogin: true,
      notifications: true,
    })

    const id = await node.send({ to: 'ipn:20.1' }, 'from the file manager')
    const { inspection } = await node.call('bundles.get', { id })
    const { base64 } = await node.call('bundles.bytes', { id, offset: 0, length: 65_536 })
    await menu({
      type: 'inspect',
      name: 'a.bundle',
      base64,
      reply: { ok: true, result: inspection },
    })
    await operator.sees(/a\.bundle[^]*ipn:20\.1/)
    await expect
      .poll(async () => (await operator.page.locator('.text').allTextContents()).join(''))
      .toContain('from the file manager')
  })

  it('reaches both ends and the middle of a million rows', async () => {
    const total = 1_000_000
    const node = await startNodeProcess({ nodeId: 'ipn:10.0' })
    await node.send({ to: 'ipn:20.1' }, 'x')
    const [row] = (await node.call('bundles.list')).rows
    const pageOf = ({ offset, limit }) =>
      Array.from({ length: Math.min(limit, total - offset) }, (_, index) => offset + index + 1).map(
        (place) => ({ ...row, id: `${row.id}~${place}`, place }),
      )
    const operator = await openOverBridge(node, (name, input) =>
      name === 'bundles.list' ? { total, rows: pageOf(input) } : node.call(name, input),
    )
    await operator.goTo('Bundles')
    await operator.sees('1,000,000 bundles held')
    const grid = operator.page.getByRole('grid')
    const cursor = grid.locator('.cursor')

    await grid.press('End')
    await operator.sees('1,000,000', cursor)
    for (let page = 0; page < 3; page++) await grid.press('PageUp')
    await operator.sees(/999,9[3-7]\d/, cursor)
    const [outer, inner] = [await grid.boundingBox(), await cursor.boundingBox()]
    expect(inner.y).toBeGreaterThan(outer.y)
    expect(inner.y + inner.height).toBeLessThanOrEqual(outer.y + outer.height)

    await grid.evaluate((element) => element.scrollTo({ top: element.scrollHeight / 2 }))
    await operator.sees(/500,0\d\d/, operator.rows('Bundles').last())
    await grid.press('Home')
    await operator.sees(/ B\s+1\s/, cursor)
  })
})
