import { statfs } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { FaultError, messageOf } from '../../bundle/fault'
import { codeOf, writeDurably } from '../../store/durable-file'
import type { SendFailure } from '../channel'
import type { LinkContext } from '../context'
import type { Link } from '../link'
import { QueuedChannel } from '../queued-channel'
import { interrupted, misfit, type Sending } from '../send-window'
import { parcelName } from './names'
import { LARGEST_BUNDLE_BYTES, parcelBlocks } from './parcel'

/** Small bundles share a file, and so a sync, up to this size. */
const SHARED_PARCEL_BYTES = 4 * 1024 * 1024

export function mediumFailure(error: unknown, folder: string): SendFailure {
  switch (codeOf(error)) {
    case 'ENOSPC':
    case 'EDQUOT':
      return {
        code: 'no-resources',
        message: `${folder} is full. Free some space, or use another medium.`,
      }
    case 'EROFS':
    case 'EACCES':
    case 'EPERM':
      return interrupted(`${folder} is read-only for this user. Unlock it, or use another medium.`)
    case 'ENOENT':
      return interrupted(`${folder} went away while it was in use. Put the medium back.`)
    default:
      return interrupted(`${folder} could not be used: ${messageOf(error)}.`)
  }
}

/** Writes bundles into the neighbour's subfolder. A bundle is done once its file is durable. */
export class FolderChannel extends QueuedChannel {
  private writing = false
  private parcels = 0
  /** After a payload failed to read, this many go alone, so that it takes no others with it. */
  private suspects = 0

  /** `wrote` follows each file, with the failure if the medium was at fault. */
  constructor(
    private readonly context: LinkContext,
    owner: Link,
    private readonly subfolder: string,
    private readonly wrote: (failure?: SendFailure) => void,
  ) {
    super(context.host, owner, dirname(subfolder), LARGEST_BUNDLE_BYTES)
  }

  protected work(): void {
    if (this.writing) return
    const batch = this.takeBatch()
    if (batch.length > 0) void this.write(batch)
  }

  private takeBatch(): Sending[] {
    const batch: Sending[] = []
    let batchBytes = 0
    for (let left = this.queue.length; left > 0; left--) {
      const next = this.queue.at(0)
      if (next === undefined) break
      const full = batchBytes + next.length > SHARED_PARCEL_BYTES || this.suspects > 0
      if (full && batch.length > 0) break
      this.queue.shift()
      const failure = misfit(next.length, LARGEST_BUNDLE_BYTES)
      if (failure === undefined) batch.push(next)
      else this.window.finish(next, failure)
      batchBytes += next.length
    }
    if (batch.length > 0 && this.suspects > 0) this.suspects--
    return batch
  }

  private async write(batch: Sending[]): Promise<void> {
    this.writing = true
    const failure = await this.writeParcel(batch).then(
      () => this.wrote(),
      (error: unknown) => this.explain(error, batch.length),
    )
    for (const sending of batch) {
      if (failure) this.window.finish(sending, failure)
      else this.window.confirm(sending, sending.length)
    }
    this.writing = false
    this.wake()
  }

  private explain(error: unknown, bundles: number): SendFailure {
    if (this.closing) return interrupted('The link was closed.')
    if (error instanceof FaultError) {
      if (bundles > 1) this.suspects = bundles
      return interrupted(`A payload could not be read. ${error.message}`)
    }
    const failure = mediumFailure(error, this.address)
    this.wrote(failure)
    return failure
  }

  private async writeParcel(batch: Sending[]): Promise<void> {
    const name = parcelName(this.context.nodeId(), this.parcels++)
    await this.checkSpace(batch.reduce((sum, { length }) => sum + length, 0))
    await writeDurably(join(this.subfolder, name), this.blocksOf(batch))
  }

  private async *blocksOf(batch: Sending[]): AsyncGenerator<Uint8Array> {
    for await (const block of parcelBlocks(batch.map(({ frame }) => frame))) {
      if (this.closing) throw new Error('the link was closed')
      yield block
      this.owner.traffic.bytesSent += block.length
    }
  }

  /** Spares the medium gigabytes of writing that could only fail at the end. */
  private async checkSpace(bytes: number): Promise<void> {
    const { bavail, bsize, blocks } = await statfs(this.subfolder)
    if (blocks > 0 && bavail * bsize < bytes) {
      throw Object.assign(new Error('no space left'), { code: 'ENOSPC' })
    }
  }
}
