import { basename } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { openDesktop } from '../../src-main/desktop/desktop'
import { app, powerMonitor, world } from './electron-double'

/** The desktop on a node that only reports this status. */
async function openOn(status, stop = async () => undefined) {
  const signals = vi.spyOn(process, 'on').mockReturnValue(process)
  onTestFinished(() => {
    signals.mockRestore()
    for (const emitter of [app, powerMonitor]) emitter.removeAllListeners()
  })
  const all = { nodeId: 'ipn:10.0', bundles: 0, links: 0, alerts: [], ...status }
  const api = { call: async () => all, subscribe: () => () => undefined }
  const node = { dataDir: '/data', api, resumed: vi.fn() }
  await app.whenReady()
  await openDesktop({ node, gateway: api, stop })
  return node
}

test('the node is told when the machine wakes', async () => {
  const node = await openOn({})
  powerMonitor.emit('resume')
  expect(node.resumed).toHaveBeenCalledOnce()
})

test('the tray marks a serious status, and counts alerts that nobody has acknowledged', async () => {
  const alerts = [{ acknowledged: true }, { acknowledged: false }]
  await openOn({ severity: 'serious', bundles: 12_000, links: 3, linksUp: 1, alerts })
  const tray = world.trays.at(-1)
  await expect
    .poll(() => tray.toolTip.split('\n'))
    .toEqual(['Waystation ipn:10.0', '12,000 bundles held', '1 of 3 links up', '1 alert'])
  expect(basename(tray.image)).toMatch(/^tray-alert/)
})

test('a node that fails to stop is reported, and the app still ends', async () => {
  await openOn({}, () => Promise.reject(new Error('The disk has gone.')))
  app.quit()
  await expect.poll(() => world.exitCode).toBe(1)
  expect(world.errorBoxes).toEqual([
    { title: 'Waystation did not stop cleanly', content: 'The disk has gone.' },
  ])
})
