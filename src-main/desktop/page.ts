import type { Session } from '../api/node-api'
import { Fault, FaultError } from '../bundle/fault'
import { readChunks } from './files'
import type { Push } from './ipc-contract'
import type { PickedFile } from './page-request'

/** One load of the console. A reload or a crash ends it, with whatever it had under way. */
export class ConsolePage implements Session {
  readonly kind = 'page'
  readonly lasting = true
  readonly grantedFolders = new Set<string>()
  private readonly life = new AbortController()
  readonly signal = this.life.signal
  private readonly awaitedChunks = new Map<number, (bytes: Uint8Array | null) => void>()

  constructor(private readonly send: (push: Push) => void) {}

  push(push: Push): void {
    if (!this.signal.aborted) this.send(push)
  }

  async *contentsOf({ transfer, path }: PickedFile): AsyncIterable<Uint8Array> {
    let sentBytes = 0
    for await (const chunk of path === null ? this.pull(transfer) : readChunks(path)) {
      yield chunk
      sentBytes += chunk.length
      this.push({ type: 'progress', transfer, sentBytes })
    }
  }

  takeChunk(transfer: number, bytes: Uint8Array | null): void {
    this.awaitedChunks.get(transfer)?.(bytes)
    this.awaitedChunks.delete(transfer)
  }

  end(): void {
    this.life.abort()
    for (const transfer of this.awaitedChunks.keys()) this.takeChunk(transfer, null)
  }

  /** One chunk at a time and only when the node wants it, so neither side holds the file. */
  private async *pull(transfer: number): AsyncIterable<Uint8Array> {
    for (let offset = 0; ;) {
      const bytes = await this.nextChunk(transfer, offset)
      if (bytes === null) {
        const message = 'The window could not read the whole file. Choose it again.'
        throw new FaultError(new Fault('truncated', message))
      }
      if (bytes.length === 0) return
      yield bytes
      offset += bytes.length
    }
  }

  private nextChunk(transfer: number, offset: number): Promise<Uint8Array | null> {
    return new Promise((resolve) => {
      if (this.signal.aborted) return resolve(null)
      this.awaitedChunks.set(transfer, resolve)
      this.push({ type: 'read', transfer, offset })
    })
  }
}
