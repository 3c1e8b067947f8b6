import { existsSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { app } from 'electron'
import { z } from 'zod'
import type { DesktopPreferences } from '../api/contract'
import { writeDurably } from '../store/disk/durable-file'
import type { LoginItem } from './login-item'

const saved = z.object({ notifications: z.boolean() })

/** The system keeps whether the app starts at login; the rest is in a file of the app's own. */
export class Preferences {
  notifications = true
  private readonly path = join(app.getPath('userData'), 'waystation-preferences.json')

  constructor(private readonly loginItem: LoginItem) {}

  async load(): Promise<void> {
    if (!existsSync(this.path)) return
    this.notifications = saved.parse(JSON.parse(await readFile(this.path, 'utf8'))).notifications
  }

  async update(change: Partial<DesktopPreferences>): Promise<DesktopPreferences> {
    const { notifications, startAtLogin } = change
    if (startAtLogin !== undefined) this.loginItem.set(startAtLogin)
    if (notifications !== undefined) {
      await writeDurably(this.path, `${JSON.stringify({ notifications })}\n`)
      this.notifications = notifications
    }
    return { startAtLogin: this.loginItem.isSet(), notifications: this.notifications }
  }
}
