import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import type { Site } from '../api/http/routes'
import { ApiServer } from '../api/http/server'
import { orThrow } from '../bundle/fault'
import {
  consoleUrlOf,
  readPrivateFile,
  removeAddress,
  writeAddress,
  writePrivateFile,
} from './api-files'

const TOKEN_FILE = 'api-token'
const PORT_FILE = 'api-port'

export function newToken(): string {
  return randomBytes(32).toString('base64url')
}

/** It outlives a restart, so that an open console reconnects. Deleting the file changes it. */
export async function loadToken(dataDir: string): Promise<string> {
  const path = join(dataDir, TOKEN_FILE)
  const kept = (await readPrivateFile(path))?.trim()
  if (kept !== undefined && /^[\w-]{32,}$/.test(kept)) return kept
  const token = newToken()
  await writePrivateFile(path, `${token}\n`)
  return token
}

/** A node's API port, and the files that tell programs where it is. */
export class ApiListener {
  private readonly retired: ApiServer[] = []

  private constructor(
    private readonly dataDir: string,
    private readonly site: Site,
    private server: ApiServer,
  ) {}

  /** Port 0 means the last one used if it is free, and otherwise any. */
  static async open(dataDir: string, site: Site, port: number): Promise<ApiListener> {
    const lastPort = Number(await readPrivateFile(join(dataDir, PORT_FILE)))
    const again = port === 0 && lastPort > 0 ? await ApiServer.listen(site, lastPort) : undefined
    const server = again instanceof ApiServer ? again : orThrow(await ApiServer.listen(site, port))
    const listener = new ApiListener(dataDir, site, server)
    try {
      await listener.announce()
    } catch (error) {
      await server.close()
      throw error
    }
    return listener
  }

  get consoleUrl(): string {
    return consoleUrlOf({ url: this.server.url, token: this.site.token })
  }

  /** Moves to a port if both binding it and `commit` succeed. Port 0 stays where it is. */
  async moveWith<Result>(port: number, commit: () => Promise<Result>): Promise<Result> {
    if (port === 0 || port === this.server.port) return commit()
    await this.retired.findLast((server) => server.port === port)?.close()
    const next = orThrow(await ApiServer.listen(this.site, port))
    let result: Result
    try {
      result = await commit()
    } catch (error) {
      await next.close()
      throw error
    }
    this.retired.push(this.server)
    this.server.retire()
    this.server = next
    await this.announce()
    return result
  }

  async close(): Promise<void> {
    await Promise.all([this.server, ...this.retired].map((server) => server.close()))
    await removeAddress(this.dataDir)
  }

  private async announce(): Promise<void> {
    await writeAddress(this.dataDir, { url: this.server.url, token: this.site.token })
    await writePrivateFile(join(this.dataDir, PORT_FILE), `${this.server.port}\n`)
  }
}
