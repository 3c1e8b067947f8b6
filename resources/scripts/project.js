import { readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'

export const root = resolve(import.meta.dirname, '../..')
export const outDir = resolve(root, process.env.WAYSTATION_OUT ?? 'out')
export const cliPath = join(outDir, 'main', 'cli.js')
export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
