import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { dataFolder } from '../packaging/command'
import { launch, loadPage, menuItem } from './launch'

const queueOne = (page, more = {}) =>
  page.call('bundles.send', { to: 'ipn:99.1', text: 'hello', ...more })

describe('in the background', () => {
  test('the tray follows the queue', async () => {
    const desktop = await launch()
    const [tray] = desktop.world.trays
    await expect.poll(() => tray.toolTip).toBe('Waystation ipn:10.0\n0 bundles held\nNo links')
    await queueOne(loadPage(desktop))
    await expect.poll(() => menuItem(tray.menu, '1 bundle held')).toBeDefined()
  })

  test('a delivery is announced, and a click leads to the inbox', async () => {
    const desktop = await launch({
      dataDir: dataFolder({ registrations: [{ endpoint: 'ipn:10.1', state: 'active' }] }),
    })
    const { windows, notifications } = desktop.world
    const page = loadPage(desktop)
    const requests = page.requests()
    windows[0].hide()
    await queueOne(page, { to: 'ipn:10.1' })
    await expect
      .poll(() => notifications.map(({ options }) => options))
      .toMatchObject([{ title: '1 bundle delivered', body: 'To ipn:10.1' }])
    notifications[0].emit('click')
    await expect.poll(() => requests).toEqual([{ type: 'navigate', screen: 'registrations' }])
  })

  test('preferences outlast a restart', async () => {
    const first = await launch()
    const { preferences } = loadPage(first).bridge.desktop
    expect(await preferences()).toEqual({ startAtLogin: false, notifications: true })
    await preferences({ notifications: false })
    await first.stop()
    const second = await launch({ dataDir: first.dataDir })
    expect((await loadPage(second).bridge.desktop.preferences()).notifications).toBe(false)
  })
})

describe('quitting', () => {
  test('asks nothing when nothing is queued', async () => {
    const { app, world, dataDir } = await launch()
    expect(existsSync(join(dataDir, 'api.json'))).toBe(true)
    app.quit()
    expect(world.exitCode).toBeUndefined()
    await expect.poll(() => world.exitCode).toBe(0)
    expect(world.messageBoxes).toEqual([])
    expect(world.windows[0].state).toBe('destroyed')
    expect(world.trays[0].isDestroyed()).toBe(true)
    expect(existsSync(join(dataDir, 'api.json'))).toBe(false)
  })

  test('says what is queued, can be called off, and keeps the queue', async () => {
    const desktop = await launch()
    const { app, world, dataDir } = desktop
    const page = loadPage(desktop)
    await queueOne(page)
    await queueOne(page, { format: 'bpv6', custody: true })

    world.button = 1
    app.quit()
    app.quit()
    await expect
      .poll(() => world.messageBoxes)
      .toMatchObject([{ message: '2 bundles still queued, 1 in custody' }])
    await queueOne(page)
    expect(world.exitCode).toBeUndefined()

    world.button = 0
    app.quit()
    await expect.poll(() => world.exitCode).toBe(0)
    await desktop.stop()
    expect((await loadPage(await launch({ dataDir })).call('status')).bundles).toBe(3)
  })

  test.each([
    ['a signal', ({ signal }) => signal('SIGINT')],
    ['a shutdown', ({ prevented, powerMonitor }) => prevented(powerMonitor, 'shutdown')],
    ['the end of a Windows session', ({ world }) => world.windows[0].emit('session-end')],
  ])('for %s stops the node without a question', async (_, cause) => {
    const desktop = await launch()
    await queueOne(loadPage(desktop))
    cause(desktop)
    await expect.poll(() => desktop.world.exitCode).toBe(0)
    expect(desktop.world.messageBoxes).toEqual([])
    expect(existsSync(join(desktop.dataDir, 'api.json'))).toBe(false)
  })
})
