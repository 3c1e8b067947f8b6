import { app, dialog } from 'electron'
import { desktopName, productName, version } from '../../package.json'
import { FaultError, messageOf, orThrow } from '../bundle/fault'
import { startHost } from '../host/host'
import { declareConsoleScheme } from './console-protocol'
import { openDesktop } from './desktop'
import { claimDataFolder, collectLaunches } from './instance'
import { readLaunchArguments } from './launch-arguments'
import { wasOpenedAtLoginOnMac } from './login-item'
import { CONSOLE_DIR, iconPath } from './paths'

function introduce(): void {
  app.setName(productName)
  app.setAboutPanelOptions({
    applicationName: productName,
    applicationVersion: version,
    iconPath: iconPath('window'),
  })
  // Windows shows notifications only for the ID that the installer gave the shortcut.
  if (process.platform === 'win32') app.setAppUserModelId(desktopName.replace(/\.desktop$/, ''))
}

async function start(): Promise<void> {
  const launch = orThrow(readLaunchArguments())
  introduce()
  if (!claimDataFolder(launch)) {
    process.stderr.write(`Waystation is already open on ${launch.dataDir}.\n`)
    return app.quit()
  }
  const answerLaunches = collectLaunches()
  declareConsoleScheme()
  // Without a listener, Electron quits when the last window goes.
  app.on('window-all-closed', () => undefined)

  await app.whenReady()
  const host = await startHost({ dataDir: launch.dataDir, consoleDir: CONSOLE_DIR })
  const answer = await openDesktop(host)
  answer({ ...launch, hidden: launch.hidden || wasOpenedAtLoginOnMac() })
  answerLaunches(answer)
}

async function giveUp(error: unknown): Promise<void> {
  const ourMistake = error instanceof Error && !(error instanceof FaultError)
  const message = (ourMistake && error.stack) || messageOf(error)
  process.stderr.write(`${message}\n`)
  // On Linux no dialog can be shown before Electron is ready.
  await app.whenReady()
  dialog.showErrorBox('Waystation could not start', message)
  app.exit(1)
}

// Not awaited: Electron becomes ready only after this module has finished loading.
start().catch(giveUp)
