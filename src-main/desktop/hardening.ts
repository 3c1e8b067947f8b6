import { app, session } from 'electron'
import { isConsoleUrl } from './console-protocol'

/** The console's copy buttons need this one. */
const isAllowed = (permission: string): boolean => permission === 'clipboard-sanitized-write'

/** docs/desktop.md sets these against Electron's security checklist. */
export function harden(): void {
  const { defaultSession } = session
  defaultSession.setPermissionCheckHandler((_contents, permission) => isAllowed(permission))
  defaultSession.setPermissionRequestHandler((_contents, permission, answer) =>
    answer(isAllowed(permission)),
  )
  // On Linux the spell checker would fetch its dictionaries from the internet.
  defaultSession.setSpellCheckerEnabled(false)
  defaultSession.setSpellCheckerLanguages([])

  app.on('web-contents-created', (_event, contents) => {
    contents.setWindowOpenHandler(() => ({ action: 'deny' }))
    contents.on('will-attach-webview', (event) => event.preventDefault())
    contents.on('will-frame-navigate', (event) => {
      if (!isConsoleUrl(event.url)) event.preventDefault()
    })
  })
}
