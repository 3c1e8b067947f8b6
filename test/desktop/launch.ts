import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { runInNewContext } from 'node:vm'
import { expect, onTestFinished, vi } from 'vitest'
import { dataFolder } from '../packaging/command'
import { outDir } from '../support/build'
import { scratchFolder } from '../support/folders'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP']
export const CONSOLE_FRAME = { parent: null, origin: 'waystation://console' }

/** Runs the built desktop entry on a fresh double, until it has a menu or has given up. */
export async function launch({ dataDir = dataFolder(), args = [], prepare = undefined } = {}) {
  vi.resetModules()
  const electron = await import('./electron-double')
  const { world } = electron
  world.paths.set('appData', scratchFolder()).set('downloads', scratchFolder())
  prepare?.(electron)

  const { argv } = process
  const others = new Set(SIGNALS.flatMap((name) => process.listeners(name)))
  const handlersOf = (name) => process.listeners(name).filter((handler) => !others.has(handler))
  const signal = (name) => handlersOf(name).forEach((handler) => handler(name))
  async function stop() {
    if (world.exitCode === undefined) signal('SIGTERM')
    await expect.poll(() => world.exitCode).toBeDefined()
    for (const name of SIGNALS) handlersOf(name).forEach((handler) => process.off(name, handler))
  }
  process.argv = [process.execPath, '--data', dataDir, ...args]
  await import(join(outDir, 'main/desktop.js')).finally(() => (process.argv = argv))
  onTestFinished(stop)
  await expect.poll(() => world.menu ?? world.exitCode).toBeDefined()
  return { ...electron, dataDir, signal, stop }
}

export async function invoke(world, event, message, channel = 'waystation:request') {
  return structuredClone(await world.channels.get(channel)(event, structuredClone(message)))
}

/** Runs the built preload as a sandboxed page would: with `require('electron')` and no more. */
export function loadPage({ world }) {
  const [{ webContents, options }] = world.windows
  const event = { sender: webContents, senderFrame: CONSOLE_FRAME }
  const sent = []
  const paths = new WeakMap()
  const window = {}
  const electron = {
    contextBridge: { exposeInMainWorld: (name, api) => (window[name] = api) },
    webUtils: { getPathForFile: (file) => paths.get(file) ?? '' },
    ipcRenderer: {
      on: (channel, listener) => webContents.renderer.on(channel, listener),
      invoke(channel, message) {
        sent.push(message)
        return invoke(world, event, message, channel)
      },
    },
  }
  webContents.renderer.removeAllListeners()
  const require = (name) => ({ electron })[name]
  runInNewContext(readFileSync(options.webPreferences.preload, 'utf8'), { require })
  const bridge = window.waystation

  return {
    bridge,
    sent,
    /** A File as a picker gives it. Its own bytes are empty: they must come from the disk. */
    pick(path) {
      const file = new File([], 'picked')
      paths.set(file, path)
      return file
    },
    async call(name, input = undefined) {
      const reply = await bridge.call({ name, input })
      if (!reply.ok) throw new Error(reply.error.message)
      return reply.result
    },
    requests() {
      const heard = []
      bridge.desktop.onRequest((request) => heard.push(request))
      return heard
    },
  }
}

export function menuItem(menu, label) {
  const items = menu.template.flatMap((item) => [item, ...(item.submenu ?? [])])
  return items.find((item) => item.label === label)
}
