import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

/** For `describe.skipIf`. Says what is missing, and fails where nothing may be skipped. */
export function missing(found, what) {
  if (found) return false
  if (process.env.WAYSTATION_NO_SKIPS) throw new Error(`This suite needs ${what}.`)
  process.stderr.write(`Skipped a suite that needs ${what}.\n`)
  return true
}

export function onPath(...programs) {
  const folders = (process.env.PATH ?? '').split(delimiter)
  return programs.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync)
}

export const corpus = process.env.WAYSTATION_CORPUS

export const missingCorpus = () =>
  missing(corpus && existsSync(corpus), 'captures from other agents (set WAYSTATION_CORPUS)')

export const missingTshark = () => missing(onPath('tshark'), 'tshark')
