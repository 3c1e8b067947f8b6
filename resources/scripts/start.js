import { spawn } from 'node:child_process'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { hasDisplay, workingRuntime } from './electron-runtime.js'
import { ensureBuilt } from './ensure-built.js'
import { cliPath, outDir } from './project.js'

const NO_WINDOW = '--no-window'
const PARENT_CHECK_MS = 200
const args = process.argv.slice(2).filter((argument) => argument !== NO_WINDOW)

function openWindow(runtime) {
  const entry = join(outDir, 'main', 'desktop.js')
  const electron = spawn(runtime, [entry, ...args], { stdio: 'inherit' })
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    // On Windows the console tells the child itself, and `kill` would end it at once.
    process.on(signal, () => process.platform === 'win32' || electron.kill(signal))
  }
  electron.on('exit', (code) => process.exit(code ?? 1))
}

/** In this process, so that each signal reaches the node once. */
async function runWithoutWindow() {
  process.argv = [process.execPath, cliPath, 'run', ...args]
  await import(pathToFileURL(cliPath).href)
}

/** npm passes a signal only to the shell between us, which may die without passing it on. */
function stopWithParent() {
  const parent = process.ppid
  const watch = setInterval(() => {
    if (process.ppid === parent) return
    clearInterval(watch)
    process.kill(process.pid, 'SIGTERM')
  }, PARENT_CHECK_MS).unref()
}

function findRuntime() {
  if (process.argv.includes(NO_WINDOW)) return {}
  return hasDisplay() ? workingRuntime() : { problem: 'There is no display' }
}

// A terminal inside an Electron editor may set it, and then Electron would run as plain Node.js.
delete process.env.ELECTRON_RUN_AS_NODE
// npm runs scripts in the project's folder, but `--data field` means one in the caller's.
process.chdir(process.env.INIT_CWD ?? '.')
if (process.env.npm_lifecycle_event) stopWithParent()
await ensureBuilt()

const { path, problem } = await findRuntime()
if (problem) console.error(`${problem}, so the node runs without a window: open its address below.`)
if (path) openWindow(path)
else await runWithoutWindow()
