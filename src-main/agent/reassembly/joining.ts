import type { Bundle } from '../../bundle/bundle'
import { Fault, FaultError, orThrow } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import { chunksOf, slicePayload, type Payload } from '../../bundle/payload'
import { FORMATS } from '../../formats'
import { CRC32_IEEE } from '../../formats/wire/crc'
import type { Agent } from '../agent'
import { BATCH_BUNDLES, batchOf } from '../contents'
import type { Held } from '../held'
import type { Assembly } from './assembly'

/** What is gathered before one write. */
const WRITE_BYTES = 1024 * 1024

export const CHANGED = new Fault('conflict', 'A fragment left while they were being joined.')

/** The bytes that these fragments, in order, add after the payload's first `skipBytes`. */
async function* freshBytes(
  agent: Agent,
  fragments: Held[],
  skipBytes: number,
): AsyncGenerator<Uint8Array> {
  let end = skipBytes
  for (const result of await agent.contents.read(fragments)) {
    const { primary, payload } = orThrow(result)
    const skip = Math.min(payload.length, end - (primary.fragment?.offset ?? 0))
    end += payload.length - skip
    yield* chunksOf(slicePayload(payload, skip, payload.length - skip))
  }
}

async function joinInMemory(agent: Agent, needed: Held[]): Promise<Payload> {
  const parts: Uint8Array[] = []
  for await (const bytes of freshBytes(agent, needed, 0)) parts.push(bytes)
  return Buffer.concat(parts)
}

/** Lets each fragment go once its bytes are synced in the file, so room for one copy is enough. */
async function joinInFile(agent: Agent, assembly: Assembly, needed: Held[], first: Held) {
  const { store, retention, tasks } = agent
  if (!assembly.copy) {
    const file = store.createPartialFile()
    assembly.copy = { first, file, note: { file: file.name, bytes: 0, crc32: 0, fragments: 0 } }
  }
  const { copy } = assembly
  for (let at = 0; at < needed.length;) {
    const fitting = Math.floor(store.space().freeBytes / 2 / (needed[at]?.sizeBytes ?? 1))
    const batch = batchOf(needed.slice(at, at + BATCH_BUNDLES), Math.max(1, fitting))
    at += batch.length
    let { bytes: end, crc32 } = copy.note
    let start = end
    const parts: Uint8Array[] = []
    for await (const bytes of freshBytes(agent, batch, end)) {
      if (tasks.stopped) throw new FaultError(new Fault('unavailable', 'The node is stopping.'))
      crc32 = CRC32_IEEE.update(crc32, bytes, 0, bytes.length)
      parts.push(bytes)
      if ((end += bytes.length) - start < WRITE_BYTES) continue
      await copy.file.write(start, parts.splice(0))
      start = end
    }
    await copy.file.write(start, parts)
    await copy.file.sync()
    if (assembly.copy !== copy || tasks.stopped) throw new FaultError(CHANGED)
    const spent = batch.filter((it) => it !== first && it !== needed.at(-1) && it.state !== 'gone')
    copy.note = { ...copy.note, bytes: end, crc32, fragments: copy.note.fragments + spent.length }
    copy.file.claim(end, 0)
    assembly.failures = 0
    retention.annotate(first, { joined: copy.note })
    for (const held of spent) retention.discard(held)
  }
  const { payload, crc32 } = await copy.file.finish(assembly.totalLength)
  return crc32 === copy.note.crc32 ? payload : undefined
}

/** The original bundle, or undefined if what had been copied was damaged on the disk. */
export async function join(agent: Agent, assembly: Assembly): Promise<Bundle | undefined> {
  const needed = assembly.needed()
  const [first, last] = [needed[0], needed.at(-1)]
  if (!first || !last) throw new Error('A complete assembly has no fragments')
  const payload =
    assembly.totalLength > LIMITS.inMemoryBundleBytes
      ? await joinInFile(agent, assembly, needed, first)
      : await joinInMemory(agent, needed)
  if (!payload) return undefined
  const blocksOf = async (held: Held): Promise<Bundle> =>
    orThrow(await agent.contents.readOne(held))
  return FORMATS[first.header.format].reassemble(
    await blocksOf(first),
    await blocksOf(last),
    payload,
  )
}
