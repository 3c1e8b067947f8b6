import { execFile } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { root } from './project.js'

const run = promisify(execFile)
const PACKAGE_DIR = join(root, 'node_modules/electron')
const NOTICE_AFTER_MS = 3000
const DOWNLOAD_MS = 300_000
const PROBE_MS = 30_000

export function hasDisplay(env = process.env, platform = process.platform) {
  if (platform === 'darwin' || platform === 'win32') return !env.SSH_CONNECTION
  return Boolean(env.DISPLAY || env.WAYLAND_DISPLAY)
}

/** Finds it as the `electron` package does. Importing that package would start a download. */
export function installedRuntime(packageDir = PACKAGE_DIR) {
  const pathFile = join(packageDir, 'path.txt')
  const name = existsSync(pathFile) ? readFileSync(pathFile, 'utf8') : 'electron'
  const path = join(process.env.ELECTRON_OVERRIDE_DIST_PATH ?? join(packageDir, 'dist'), name)
  return existsSync(path) ? path : undefined
}

async function download(packageDir) {
  const notice = setTimeout(
    () => console.error('Downloading Electron. "npm start -- --no-window" runs without it.'),
    NOTICE_AFTER_MS,
  )
  try {
    await run(process.execPath, [join(packageDir, 'install.js')], { timeout: DOWNLOAD_MS })
  } finally {
    clearTimeout(notice)
  }
}

function reasonOf({ stderr, killed, code }) {
  if (killed) return 'it took too long'
  return stderr?.trim().split(/\r?\n/)[0]?.slice(0, 200) || `status ${code}`
}

/** Gives `{ path }` of a runtime that starts here, or `{ problem }`. */
export async function workingRuntime(packageDir = PACKAGE_DIR) {
  try {
    const wanted = !installedRuntime(packageDir) && !process.env.ELECTRON_OVERRIDE_DIST_PATH
    if (wanted) await download(packageDir)
  } catch (error) {
    return { problem: `Electron could not be downloaded (${reasonOf(error)})` }
  }
  const path = installedRuntime(packageDir)
  if (!path) return { problem: 'Electron is not installed' }
  try {
    // It fails here for a missing library, for root, or for a sandbox that the system forbids.
    await run(path, ['--version'], { timeout: PROBE_MS })
    return { path }
  } catch (error) {
    return { problem: `Electron does not start here (${reasonOf(error)})` }
  }
}
