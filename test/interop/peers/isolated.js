import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { runIsolated } from './namespaces.js'

const vitest = fileURLToPath(new URL('../../../node_modules/vitest/vitest.mjs', import.meta.url))
const suite = [vitest, 'run', '--mode', 'interop', ...process.argv.slice(2)]

// Outside namespaces the suite starts no peer, and names each one that it skips.
process.exitCode =
  runIsolated(suite) ?? spawnSync(process.execPath, suite, { stdio: 'inherit' }).status ?? 1
