import { readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'

export const root = resolve(import.meta.dirname, '../..')
export const outDir = resolve(root, process.env.WAYSTATION_OUT ?? 'out')
export const cliPath = join(outDir, 'main', 'cli.js')
/** The start of a command line, in place of `npm`. */
export const patientNpm = [process.execPath, join(root, 'resources/scripts/patient-npm.js')]
export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
