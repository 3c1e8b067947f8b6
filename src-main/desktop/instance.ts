import { mkdirSync, realpathSync } from 'node:fs'
import { join } from 'node:path'
import { app } from 'electron'
import { z } from 'zod'
import { Fault, FaultError, messageOf } from '../bundle/fault'
import type { LaunchArguments } from './launch-arguments'

const handover = z.object({ hidden: z.boolean(), files: z.array(z.string()) })

/** A start of the app, by the operator or by the system, that this instance is to answer. */
export type Launch = Pick<LaunchArguments, 'hidden' | 'files'>

function profileFolderIn(dataDir: string): string {
  const folder = join(dataDir, 'desktop')
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 })
    return realpathSync(folder)
  } catch (error) {
    const message = `Cannot use ${dataDir} as the data folder: ${messageOf(error)}.`
    throw new FaultError(new Fault('unavailable', `${message} Choose another with --data.`))
  }
}

/**
 * False when another instance has the data folder; that one is then given this launch.
 * Electron's lock is on `userData`, so keeping that in the data folder makes it a lock per folder.
 */
export function claimDataFolder({ dataDir, hidden, files }: LaunchArguments): boolean {
  app.setPath('userData', profileFolderIn(dataDir))
  return app.requestSingleInstanceLock({ hidden, files })
}

/** Listens from before Electron is ready, and holds launches until there is a node to answer. */
export function collectLaunches(): (answer: (launch: Launch) => void) => void {
  const held: Launch[] = []
  let take = (launch: Launch): void => void held.push(launch)
  app.on('second-instance', (_event, _argv, _folder, data) => {
    take(handover.safeParse(data).data ?? { hidden: false, files: [] })
  })
  app.on('open-file', (event, path) => {
    event.preventDefault()
    take({ hidden: false, files: [path] })
  })
  return (answer) => {
    take = answer
    held.splice(0).forEach(answer)
    // macOS also sends this at launch, which must not undo a hidden start.
    app.on('activate', () => answer({ hidden: false, files: [] }))
  }
}
