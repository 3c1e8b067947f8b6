import type { Command } from 'commander'
import type { Download } from '../api/contract'
import { Client } from './client'
import { writeNewFile, writeToStdout } from './files'
import { withProgress } from './progress'

/** To a new file, or with no path to standard output. */
export async function save(command: Command, download: Download, path?: string): Promise<void> {
  const { chunks, sizeBytes } = await (await Client.of(command)).download(download)
  if (path === undefined || path === '-') await writeToStdout(chunks)
  else await writeNewFile(path, withProgress(chunks, sizeBytes))
}
