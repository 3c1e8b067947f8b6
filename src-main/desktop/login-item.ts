import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { app } from 'electron'
import { Fault, FaultError } from '../bundle/fault'
import { defaultDataDir } from '../host/data-dir'
import { ENTRY_PATH } from './paths'

export interface LoginItem {
  isSet(): boolean
  set(wanted: boolean): void
}

/** Desktop Entry Specification, "The Exec key": quoting first, then a string's own escapes. */
function execArgument(argument: string): string {
  const quoted = `"${argument.replace(/["`$\\]/g, '\\$&')}"`
  return quoted.replaceAll('\\', '\\\\').replaceAll('\n', '\\n').replaceAll('%', '%%')
}

/** Electron has no login items on Linux, where desktops read XDG autostart entries. */
function autostartEntry(args: readonly string[]): LoginItem {
  const path = join(app.getPath('appData'), 'autostart', 'waystation.desktop')
  // An AppImage's own executable is in a mount that changes with each run.
  const command = [process.env.APPIMAGE ?? process.execPath, ...args]
  const exec = `Exec=${command.map(execArgument).join(' ')}\n`
  return {
    isSet: () => existsSync(path) && readFileSync(path, 'utf8').includes(exec),
    set(wanted) {
      if (!wanted) return rmSync(path, { force: true })
      mkdirSync(dirname(path), { recursive: true })
      writeFileSync(path, `[Desktop Entry]\nType=Application\nName=Waystation\n${exec}`)
    },
  }
}

function windowsLoginItem(args: string[]): LoginItem {
  return {
    isSet: () => app.getLoginItemSettings({ args }).openAtLogin,
    set: (openAtLogin) => app.setLoginItemSettings({ openAtLogin, args }),
  }
}

/** A login item on macOS takes no arguments. */
function macLoginItem(needsArguments: boolean): LoginItem {
  return {
    isSet: () => !needsArguments && app.getLoginItemSettings().openAtLogin,
    set(openAtLogin) {
      if (!needsArguments) return app.setLoginItemSettings({ openAtLogin })
      const message = 'On macOS only the installed app, without --data, can start at login.'
      throw new FaultError(new Fault('unsupported', message, 'startAtLogin'))
    },
  }
}

export function loginItemFor(dataDir: string): LoginItem {
  const args = [
    ...(app.isPackaged ? [] : [ENTRY_PATH]),
    ...(dataDir === defaultDataDir() ? [] : ['--data', dataDir]),
  ]
  if (process.platform === 'darwin') return macLoginItem(args.length > 0)
  args.push('--hidden')
  return process.platform === 'win32' ? windowsLoginItem(args) : autostartEntry(args)
}

export function wasOpenedAtLoginOnMac(): boolean {
  return process.platform === 'darwin' && app.getLoginItemSettings().wasOpenedAtLogin
}
