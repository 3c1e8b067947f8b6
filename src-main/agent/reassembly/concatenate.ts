import type { Bundle } from '../../bundle/bundle'
import { Fault, FaultError, orThrow } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import { chunksOf, slicePayload, type Payload, type Spool } from '../../bundle/payload'
import { FORMATS } from '../../formats'
import type { Agent } from '../agent'
import { BATCH_BUNDLES, batchOf } from '../contents'
import type { Held } from '../held'

/** Smaller chunks are gathered, so that thousands of fragments do not cost a write each. */
const WRITE_ALONE_BYTES = 65_536

async function flush(spool: Spool, chunks: Uint8Array[]): Promise<Uint8Array[]> {
  const [only] = chunks
  if (only) await spool.write(chunks.length === 1 ? only : Buffer.concat(chunks))
  return []
}

/** Joins fragments, in order and each adding something, into the original bundle. */
export async function concatenate(
  agent: Agent,
  needed: Held[],
  totalLength: number,
  spools: Spool[],
): Promise<Bundle> {
  const { store, contents, tasks } = agent
  const spool = totalLength > LIMITS.inMemoryBundleBytes ? store.spool() : undefined
  if (spool) spools.push(spool)
  let pending: Uint8Array[] = []
  let first: Bundle | undefined
  let last: Bundle | undefined
  let written = 0
  for (let at = 0; at < needed.length;) {
    if (tasks.stopped) throw new FaultError(new Fault('unavailable', 'The node is stopping.'))
    const batch = batchOf(needed.slice(at, at + BATCH_BUNDLES))
    at += batch.length
    for (const result of await contents.read(batch)) {
      last = orThrow(result)
      first ??= last
      const skip = written - (last.primary.fragment?.offset ?? 0)
      const fresh = slicePayload(last.payload, skip, last.payload.length - skip)
      written += fresh.length
      for await (const chunk of chunksOf(fresh)) {
        pending.push(chunk)
        if (spool && chunk.length >= WRITE_ALONE_BYTES) pending = await flush(spool, pending)
      }
    }
    if (spool) pending = await flush(spool, pending)
  }
  if (!first || !last) throw new Error('A complete assembly has no fragments')
  const payload: Payload = spool ? await spool.finish() : Buffer.concat(pending)
  return FORMATS[first.format].reassemble(first, last, payload)
}
