import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { lock } from 'proper-lockfile'
import { outDir, root } from './project.js'

const COMMON_SOURCES = ['electron.vite.config.ts', 'package.json', 'package-lock.json']
const SOURCES = {
  main: ['src-main'],
  preload: ['src-main/desktop', 'src-main/bundle'],
  renderer: ['src-renderer', 'src-main/bundle'],
}
const ELECTRON_VITE = join(root, 'node_modules/electron-vite/bin/electron-vite.js')

/** It holds the time at which the part's last whole build began. */
const stampOf = (part) => join(outDir, part, '.built')

function changedAtMs(path) {
  const stats = statSync(path, { throwIfNoEntry: false })
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0
  return Math.max(stats.mtimeMs, ...readdirSync(path).map((name) => changedAtMs(join(path, name))))
}

function staleParts() {
  // An edit during a test run must not swap files under the nodes that are running.
  const asOfMs = Number(process.env.WAYSTATION_TESTS_STARTED_MS ?? Date.now())
  const parts = process.env.WAYSTATION_PARTS?.split(',') ?? Object.keys(SOURCES)
  return parts.filter((part) => {
    if (!existsSync(stampOf(part))) return true
    const changes = [...COMMON_SOURCES, ...SOURCES[part]].map((at) => changedAtMs(join(root, at)))
    return Number(readFileSync(stampOf(part), 'utf8')) < Math.min(asOfMs, Math.max(...changes))
  })
}

async function build(parts) {
  await promisify(execFile)(
    process.execPath,
    [ELECTRON_VITE, 'build', '--logLevel', 'error', '--ignoreConfigWarning'],
    { cwd: root, env: { ...process.env, WAYSTATION_PARTS: parts.join(',') } },
  )
}

/** Builds the parts whose sources changed. Many processes may call it at once, and one builds. */
export async function ensureBuilt() {
  if (staleParts().length === 0) return
  mkdirSync(outDir, { recursive: true })
  const release = await lock(outDir, {
    lockfilePath: join(outDir, '.building'),
    stale: 20_000,
    retries: { retries: 3000, minTimeout: 200, maxTimeout: 200 },
  })
  try {
    const parts = staleParts()
    if (parts.length > 0) await build(parts)
  } finally {
    await release()
  }
}
