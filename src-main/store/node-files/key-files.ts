import { createHash } from 'node:crypto'
import { chmod, mkdir, readdir, readFile, rm, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { Fault, FaultError, messageOf } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import { codeOf, syncFolder, writeDurably } from '../disk/durable-file'

export interface StoredKeys {
  /** Each key's text, by name. */
  readonly texts: ReadonlyMap<string, string>
  /** A sentence for each file that could not be read or made private. */
  readonly problems: readonly string[]
}

/** Named texts that only this node's owner can read. A name is any one line of text. */
export interface KeyFiles {
  readAll(): Promise<StoredKeys>
  /** True also for a file that could not be read. */
  has(name: string): Promise<boolean>
  /** Resolves once the text is synced. Failures reject with a FaultError. */
  write(name: string, text: string): Promise<void>
  remove(name: string): Promise<void>
  /** Where an operator finds the file. */
  locate(name: string): string
}

const FOLDER_MODE = 0o700
const FILE_MODE = 0o600
/** The largest file is the list of authorities: 32 texts, each within the limit, wrapped anew. */
const FILE_BYTES = 64 * LIMITS.keyFileBytes
const HEADING = /^Waystation key: ([^\r\n]+)\r?\n/

/** The hash tells apart names that a file system would not; the rest is for a person to read. */
function fileNameOf(name: string): string {
  const readable = name.toLowerCase().replace(/[^a-z0-9]+/g, '-')
  const hash = createHash('sha256').update(name).digest('hex')
  return `${readable.slice(0, 40)}-${hash.slice(0, 24)}.key`
}

/** Windows has no modes; there a file inherits the access list of the data folder. */
async function tighten(path: string, mode: number): Promise<void> {
  if (process.platform === 'win32') return
  if (((await stat(path)).mode & 0o077) !== 0) await chmod(path, mode)
}

async function readKey(folder: string, fileName: string): Promise<[name: string, text: string]> {
  const path = join(folder, fileName)
  const facts = await stat(path)
  if (!facts.isFile() || facts.size > FILE_BYTES) throw new Error('it is not a key file')
  const content = await readFile(path, 'utf8')
  const [heading, name] = HEADING.exec(content) ?? []
  if (heading === undefined || name === undefined) throw new Error('its first line is damaged')
  if (fileNameOf(name) !== fileName) throw new Error('its name and its first line do not agree')
  return [name, content.slice(heading.length)]
}

async function readFolder(folder: string): Promise<StoredKeys> {
  const texts = new Map<string, string>()
  const problems: string[] = []
  const makePrivate = (path: string, mode: number) =>
    tighten(path, mode).catch((error: unknown) => {
      const mend = 'Move the data folder to a disk that has file permissions'
      problems.push(`Other users may be able to read ${path} (${messageOf(error)}). ${mend}.`)
    })
  const fileNames = await readdir(folder)
  await makePrivate(folder, FOLDER_MODE)
  for (const fileName of fileNames.sort()) {
    const path = join(folder, fileName)
    try {
      // A crash in mid-write leaves a secret in a temporary file, which `remove` would miss.
      if (/^\..*\.tmp$/.test(fileName)) await rm(path, { force: true })
      if (fileName.startsWith('.')) continue
      texts.set(...(await readKey(folder, fileName)))
      await makePrivate(path, FILE_MODE)
    } catch (error) {
      const mend = 'Restore it from a backup, or delete it and add the key again'
      problems.push(`The key file ${path} could not be read: ${messageOf(error)}. ${mend}.`)
    }
  }
  return { texts, problems }
}

function unwritable(folder: string, error: unknown): FaultError {
  const full = codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT'
  const mend = full ? 'Free some disk space' : 'Check that this user owns it'
  const message = `The folder ${folder} could not be changed: ${messageOf(error)}. ${mend}.`
  return new FaultError(new Fault(full ? 'depleted-storage' : 'unavailable', message))
}

export function keyFiles(dataDir: string): KeyFiles {
  const folder = join(dataDir, 'keys')
  const locate = (name: string): string => join(folder, fileNameOf(name))
  return {
    locate,
    async readAll() {
      try {
        return await readFolder(folder)
      } catch (error) {
        const problem = `The folder ${folder} could not be read: ${messageOf(error)}. Check that this user owns it.`
        return { texts: new Map(), problems: codeOf(error) === 'ENOENT' ? [] : [problem] }
      }
    },
    has: (name) =>
      stat(locate(name)).then(
        () => true,
        (error: unknown) => codeOf(error) !== 'ENOENT',
      ),
    async write(name, text) {
      try {
        if (await mkdir(folder, { recursive: true, mode: FOLDER_MODE })) await syncFolder(dataDir)
        await writeDurably(locate(name), `Waystation key: ${name}\n${text}`, FILE_MODE)
      } catch (error) {
        throw unwritable(folder, error)
      }
    },
    async remove(name) {
      try {
        await rm(locate(name), { force: true })
        await syncFolder(folder)
      } catch (error) {
        throw unwritable(folder, error)
      }
    },
  }
}
