import { homedir } from 'node:os'
import { join } from 'node:path'

/** What Electron calls `appData`. */
function applicationsFolder(): string {
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Application Support')
  if (process.platform === 'win32') {
    return process.env.APPDATA || join(homedir(), 'AppData', 'Roaming')
  }
  return process.env.XDG_CONFIG_HOME || join(homedir(), '.config')
}

/** The desktop app's own node, so that the command line reaches it with no flag. */
export function defaultDataDir(): string {
  return join(applicationsFolder(), 'Waystation', 'node')
}
