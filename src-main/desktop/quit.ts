import { app, dialog, powerMonitor } from 'electron'
import { messageOf } from '../bundle/fault'
import type { RunningNode } from '../node/running-node'
import { counted, statusOf } from './node-status'

async function operatorAgrees(node: RunningNode): Promise<boolean> {
  const { bundles, inCustody } = await statusOf(node)
  if (bundles === 0) return true
  const custody = inCustody > 0 ? `, ${inCustody.toLocaleString('en')} in custody` : ''
  const { response } = await dialog.showMessageBox({
    type: 'question',
    title: 'Quit Waystation',
    message: `${counted(bundles, 'bundle')} still queued${custody}`,
    detail:
      'The queue stays on disk and moves again when Waystation next starts. ' +
      'Until then nothing is sent or received, and lifetimes keep running.',
    buttons: ['Quit', 'Keep Running'],
    defaultId: 0,
    cancelId: 1,
    noLink: true,
  })
  return response === 0
}

/** Holds back every way of quitting until `stop` has ended links and closed the store. */
export class Quitter {
  private state: 'running' | 'asking' | 'stopping' = 'running'

  constructor(
    private readonly node: RunningNode,
    private readonly stop: () => Promise<void>,
  ) {
    app.on('before-quit', (event) => {
      event.preventDefault()
      if (this.state === 'running') void this.askFirst()
    })
    // The event is documented, but missing from Electron's types.
    powerMonitor.on('shutdown', (event?: Electron.Event) => {
      event?.preventDefault()
      void this.quitUnasked()
    })
    // Electron's own signal handlers would ask for confirmation. It sets them before `ready`, so
    // these replace them.
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
      process.on(signal, () => void this.quitUnasked())
    }
  }

  /** Quits without asking for confirmation, for when nobody is there to answer. */
  async quitUnasked(): Promise<void> {
    if (this.state === 'stopping') return
    this.state = 'stopping'
    try {
      await this.stop()
      app.exit(0)
    } catch (error) {
      dialog.showErrorBox('Waystation did not stop cleanly', messageOf(error))
      app.exit(1)
    }
  }

  private async askFirst(): Promise<void> {
    this.state = 'asking'
    const agreed = await operatorAgrees(this.node).catch((error: unknown) => {
      this.node.api.logError(error)
      return true
    })
    if (agreed) await this.quitUnasked()
    else if (this.state === 'asking') this.state = 'running'
  }
}
