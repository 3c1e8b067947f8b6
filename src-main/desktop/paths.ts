import { join } from 'node:path'

// These are paths in the built app, where every chunk of the main process lies in out/main.
export const ENTRY_PATH = join(import.meta.dirname, 'desktop.js')
export const PRELOAD_PATH = join(import.meta.dirname, '../preload/preload.cjs')
export const CONSOLE_DIR = join(import.meta.dirname, '../renderer')

export function iconPath(name: string): string {
  return join(import.meta.dirname, '../../resources/icons', `${name}.png`)
}
