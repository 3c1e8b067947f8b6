import { readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { Fault, FaultError, messageOf } from '../bundle/fault'
import { codeOf, writeDurably } from '../store/disk/durable-file'

/** `api.json`: how a program reaches the node that is running from a data folder. */
export interface ApiAddress {
  readonly url: string
  readonly token: string
  /** Set in the folder of a demo node. */
  readonly view?: string | undefined
}

const ADDRESS_FILE = 'api.json'

export function consoleUrlOf({ url, token }: ApiAddress): string {
  return `${url}/#token=${token}`
}

/** Undefined when there is no such file. */
export async function readPrivateFile(path: string): Promise<string | undefined> {
  try {
    return await readFile(path, 'utf8')
  } catch (error) {
    const code = codeOf(error)
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined
    const mend = 'Run this as the user that the node runs as.'
    throw new FaultError(new Fault('forbidden', `Cannot read ${path} (${code}). ${mend}`))
  }
}

/** Only its owner can read it, and no reader ever sees half of it. */
export async function writePrivateFile(path: string, text: string): Promise<void> {
  try {
    await writeDurably(path, text, 0o600)
  } catch (error) {
    throw new FaultError(new Fault('unavailable', `Cannot write ${path}: ${messageOf(error)}.`))
  }
}

export function writeAddress(dataDir: string, address: ApiAddress): Promise<void> {
  return writePrivateFile(join(dataDir, ADDRESS_FILE), `${JSON.stringify(address, null, 2)}\n`)
}

export function removeAddress(dataDir: string): Promise<void> {
  return rm(join(dataDir, ADDRESS_FILE), { force: true })
}

/** Undefined when no node has left one. A node that was killed leaves a stale one. */
export async function readAddress(dataDir: string): Promise<ApiAddress | undefined> {
  const path = join(dataDir, ADDRESS_FILE)
  const text = await readPrivateFile(path)
  if (text === undefined) return undefined
  try {
    const { url, token, view } = JSON.parse(text) as ApiAddress
    return { url: new URL(url).origin, token: token.trim(), view }
  } catch (error) {
    const message = `${path} is damaged (${messageOf(error)}). Restart the node to write it anew.`
    throw new FaultError(new Fault('damaged', message))
  }
}
