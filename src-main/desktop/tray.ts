import { app, Menu, Tray } from 'electron'
import type { NodeStatus } from '../api/contract'
import type { RunningNode } from '../node/running-node'
import { counted, statusOf } from './node-status'
import { iconPath } from './paths'
import type { ConsoleWindow } from './window'

const REFRESH_MS = 1000
/** Windows cuts a longer tooltip. */
const TOOLTIP_CHARACTERS = 127

function trayIcon(alert: boolean): string {
  const name = alert ? 'tray-alert' : 'tray'
  return iconPath(process.platform === 'darwin' ? `${name}Template` : name)
}

function linesOf({ nodeId, bundles, links, linksUp, alerts }: NodeStatus): string[] {
  const unacknowledged = alerts.filter((alert) => !alert.acknowledged).length
  return [
    nodeId,
    `${counted(bundles, 'bundle')} held`,
    links === 0 ? 'No links' : `${linksUp} of ${counted(links, 'link')} up`,
    ...(unacknowledged > 0 ? [counted(unacknowledged, 'alert')] : []),
  ]
}

/** Gives a function that removes the icon. */
export function showTray(node: RunningNode, window: ConsoleWindow): () => void {
  const tray = new Tray(trayIcon(false))
  let shown = ''
  let timer: NodeJS.Timeout | undefined

  function draw(status: NodeStatus): void {
    const lines = linesOf(status)
    const alert = status.severity === 'critical' || status.severity === 'serious'
    // Setting a menu closes it under the pointer, so only a change is drawn.
    const drawing = [alert, ...lines].join()
    if (drawing === shown || tray.isDestroyed()) return
    shown = drawing
    tray.setImage(trayIcon(alert))
    tray.setToolTip(`Waystation ${lines.join('\n')}`.slice(0, TOOLTIP_CHARACTERS))
    tray.setContextMenu(
      Menu.buildFromTemplate([
        ...lines.map((label) => ({ label, enabled: false })),
        { type: 'separator' },
        { label: 'Open Console', click: () => window.show() },
        { label: 'Send…', click: () => window.navigate('send') },
        { type: 'separator' },
        { label: 'Quit Waystation', click: () => app.quit() },
      ]),
    )
  }

  function refresh(): void {
    timer = undefined
    statusOf(node)
      .then(draw)
      .catch((error: unknown) => node.api.logError(error))
  }

  // On macOS a click opens the menu.
  if (process.platform !== 'darwin') tray.on('click', () => window.show())
  const unsubscribe = node.api.subscribe(() => (timer ??= setTimeout(refresh, REFRESH_MS)))
  refresh()
  return () => {
    unsubscribe()
    clearTimeout(timer)
    tray.destroy()
  }
}
