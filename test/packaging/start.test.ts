import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { hasDisplay, workingRuntime } from '../../resources/scripts/electron-runtime.js'
import { root } from '../../resources/scripts/project.js'
import { outDir } from '../support/build'
import { scratchFolder } from '../support/folders'
import { missing } from '../support/requires'
import { dataFolder, expectConsole, startNode, startService } from './command'

const START = [process.execPath, join(root, 'resources/scripts/start.js')]
const NO_DISPLAY = { DISPLAY: '', WAYLAND_DISPLAY: '' }

/** With this variable set, nothing is ever downloaded. */
function withStandIn(script) {
  const folder = scratchFolder()
  if (script) writeFileSync(join(folder, 'electron'), `#!/bin/sh\n${script}\n`, { mode: 0o755 })
  return { DISPLAY: ':0', ELECTRON_OVERRIDE_DIST_PATH: folder }
}

describe.skipIf(missing(process.platform === 'linux', 'Linux'))('npm start', () => {
  test.each([
    ['There is no display', () => NO_DISPLAY],
    ['Electron is not installed', () => withStandIn('')],
    [
      'Electron does not start here (libnss3.so is missing)',
      () => withStandIn('echo "libnss3.so is missing" >&2; echo more >&2; exit 127'),
    ],
  ])('says in one line "%s", and runs the node', async (reason, env) => {
    const node = await startNode([...START, '--data', dataFolder()], { env: env() })
    await expectConsole(node)
    expect(await node.stop('SIGINT')).toMatchObject({
      code: 0,
      stderr: `${reason}, so the node runs without a window: open its address below.\n`,
    })
  })

  test('stops the node in order when npm alone is told to end', async () => {
    const dataDir = dataFolder()
    const command = ['npm', 'start', '--', '--data', dataDir]
    const node = await startNode(command, { cwd: root, env: NO_DISPLAY })
    await node.stop()
    expect(existsSync(join(dataDir, 'api.json'))).toBe(false)
  })

  test('takes a relative folder from where npm was called, and --no-window', async () => {
    const dataDir = dataFolder({ nodeId: 'ipn:77.0' })
    const env = { ...withStandIn('exit 1'), INIT_CWD: dirname(dataDir) }
    const node = await startNode([...START, '--no-window', '--data', basename(dataDir)], { env })
    expect([node.nodeId, node.stderr()]).toEqual(['ipn:77.0', ''])
  })

  test('opens the window where it can, and passes on arguments, signals and the status', async () => {
    const env = withStandIn(
      '[ "$1" = --version ] && exit 0; trap "exit 7" TERM; echo "$@"; while sleep 0.05; do :; done',
    )
    const start = startService([...START, '--data', 'field'], { env })
    await expect.poll(start.stdout).toBe(`${join(outDir, 'main/desktop.js')} --data field\n`)
    expect(await start.stop()).toMatchObject({ code: 7, stderr: '' })
  })

  describe('with a stand-in for the electron package', () => {
    afterEach(() => vi.unstubAllEnvs())

    function packageThatInstalls(script) {
      vi.stubEnv('ELECTRON_OVERRIDE_DIST_PATH', undefined)
      const folder = scratchFolder()
      mkdirSync(join(folder, 'dist'))
      writeFileSync(join(folder, 'install.js'), script)
      return folder
    }

    test('names why the runtime could not be had', async () => {
      const folder = packageThatInstalls('console.error("no network\\n  at x"); process.exit(1)')
      expect(await workingRuntime(folder)).toEqual({
        problem: 'Electron could not be downloaded (no network)',
      })
    })

    test('uses the runtime that it installed', async () => {
      const folder = packageThatInstalls(
        'fs = require("fs"); fs.symlinkSync(process.execPath, __dirname + "/dist/electron")',
      )
      expect(existsSync(join(folder, 'dist/electron'))).toBe(false)
      expect(await workingRuntime(folder)).toEqual({ path: join(folder, 'dist/electron') })
    })
  })
})

test('a Wayland session has a display, and a Mac reached over SSH has none', () => {
  expect(hasDisplay({ WAYLAND_DISPLAY: 'wayland-0' }, 'linux')).toBe(true)
  expect(hasDisplay({}, 'darwin')).toBe(true)
  expect(hasDisplay({ SSH_CONNECTION: '::1 1 ::1 22' }, 'darwin')).toBe(false)
})
