import { Fault, FaultError, orThrow } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import type { Payload, Spool } from '../../bundle/payload'
import type { Stages } from '../stages'

const WRITE_BYTES = 1024 * 1024

export type ByteStream = AsyncIterable<Uint8Array> | Iterable<Uint8Array>

/** Takes in a stream, in memory if it is small and through a spool if not, for the length of `use`. */
export async function withPayload<T>(
  { store, tasks, capacity }: Pick<Stages, 'store' | 'tasks' | 'capacity'>,
  chunks: ByteStream,
  use: (payload: Payload) => Promise<T>,
): Promise<T> {
  let spool: Spool | undefined
  let pending: Uint8Array[] = []
  let pendingBytes = 0
  let totalBytes = 0
  const flush = async (target: Spool): Promise<void> => {
    orThrow(capacity.makeRoom(pendingBytes))
    await target.write(Buffer.concat(pending))
    pending = []
    pendingBytes = 0
  }
  try {
    for await (const chunk of chunks) {
      if (tasks.stopped)
        throw new FaultError(new Fault('unavailable', 'The node is stopping; nothing was sent.'))
      pending.push(chunk)
      pendingBytes += chunk.length
      totalBytes += chunk.length
      if (totalBytes > LIMITS.bundleBytes - LIMITS.envelopeBytes) {
        throw new FaultError(
          new Fault('limit-exceeded', `A bundle may be at most ${LIMITS.bundleBytes} bytes.`),
        )
      }
      if (totalBytes <= LIMITS.inMemoryBundleBytes) continue
      spool ??= store.spool()
      if (pendingBytes >= WRITE_BYTES) await flush(spool)
    }
    if (!spool) return await use(Buffer.concat(pending))
    if (pendingBytes > 0) await flush(spool)
    return await use(await spool.finish())
  } finally {
    spool?.release()
  }
}
