import type { Bundle } from '../../bundle/bundle'
import { Fault, FaultError, orThrow } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import { chunksOf, slicePayload, type Payload } from '../../bundle/payload'
import { FORMATS } from '../../formats'
import { CRC32_IEEE } from '../../formats/wire/crc'
import type { JoinNote } from '../../store/metadata'
import type { Store } from '../../store/store'
import type { StoredBundle } from '../bundles/stored-bundle'
import type { Tasks } from '../common/tasks'
import { BATCH_BUNDLES, batchOf, type BundleReader } from '../retention/bundle-reader'
import type { Retention } from '../retention/retention'
import type { FragmentSet, FragmentSets } from './fragment-sets'

/** What is gathered before one write. */
const WRITE_BYTES = 1024 * 1024

export const CHANGED = new Fault('conflict', 'A fragment left while they were being joined.')

interface Needs {
  readonly store: Pick<Store, 'createPartialFile' | 'reopenPartialFile' | 'space'>
  readonly tasks: Pick<Tasks, 'stopped'>
  readonly retention: Pick<Retention, 'annotate' | 'discard'>
  readonly reader: Pick<BundleReader, 'read' | 'readOne'>
  readonly fragmentSets: Pick<FragmentSets, 'findOrAdd'>
}

/** Puts the payloads of a bundle's fragments together. */
export class Joiner {
  constructor(private readonly needs: Needs) {}

  /** The original bundle, or undefined if what had been copied was damaged on the disk. */
  async join(set: FragmentSet): Promise<Bundle | undefined> {
    const needed = set.needed()
    const [first, last] = [needed[0], needed.at(-1)]
    if (!first || !last) throw new Error('A complete set has no fragments')
    const payload =
      set.totalLength > LIMITS.inMemoryBundleBytes
        ? await this.joinInFile(set, needed, first)
        : await this.joinInMemory(needed)
    if (!payload) return undefined
    const blocksOf = async (stored: StoredBundle): Promise<Bundle> =>
      orThrow(await this.needs.reader.readOne(stored))
    return FORMATS[first.header.format].reassemble(
      await blocksOf(first),
      await blocksOf(last),
      payload,
    )
  }

  /** When the node starts: takes up a join where it was left. The note is on its first fragment. */
  restore(first: StoredBundle, note: JoinNote): void {
    const file = this.needs.store.reopenPartialFile(note.file)
    if (!file) return this.needs.retention.annotate(first, { joined: undefined })
    file.claim(note.bytes, 0)
    this.needs.fragmentSets.findOrAdd(first).copy = { first, file, note }
  }

  private async joinInMemory(needed: StoredBundle[]): Promise<Payload> {
    const parts: Uint8Array[] = []
    for await (const bytes of this.bytesAfter(0, needed)) parts.push(bytes)
    return Buffer.concat(parts)
  }

  /** Lets each fragment go once its bytes are synced in the file, so room for one copy is enough. */
  private async joinInFile(set: FragmentSet, needed: StoredBundle[], first: StoredBundle) {
    const { store, retention, tasks } = this.needs
    if (!set.copy) {
      const file = store.createPartialFile()
      set.copy = { first, file, note: { file: file.name, bytes: 0, crc32: 0, fragments: 0 } }
    }
    const { copy } = set
    for (let at = 0; at < needed.length;) {
      const fitting = Math.floor(store.space().freeBytes / 2 / (needed[at]?.sizeBytes ?? 1))
      const batch = batchOf(needed.slice(at, at + BATCH_BUNDLES), Math.max(1, fitting))
      at += batch.length
      let { bytes: end, crc32 } = copy.note
      let start = end
      const parts: Uint8Array[] = []
      for await (const bytes of this.bytesAfter(end, batch)) {
        if (tasks.stopped) throw new FaultError(new Fault('unavailable', 'The node is stopping.'))
        crc32 = CRC32_IEEE.update(crc32, bytes, 0, bytes.length)
        parts.push(bytes)
        if ((end += bytes.length) - start < WRITE_BYTES) continue
        await copy.file.write(start, parts.splice(0))
        start = end
      }
      await copy.file.write(start, parts)
      await copy.file.sync()
      if (set.copy !== copy || tasks.stopped) throw new FaultError(CHANGED)
      const spent = batch.filter(
        (it) => it !== first && it !== needed.at(-1) && it.state !== 'released',
      )
      copy.note = { ...copy.note, bytes: end, crc32, fragments: copy.note.fragments + spent.length }
      copy.file.claim(end, 0)
      set.failures = 0
      retention.annotate(first, { joined: copy.note })
      for (const stored of spent) retention.discard(stored)
    }
    const { payload, crc32 } = await copy.file.finish(set.totalLength)
    return crc32 === copy.note.crc32 ? payload : undefined
  }

  /** The bytes that these fragments, in order, add after the payload's first `skipBytes`. */
  private async *bytesAfter(
    skipBytes: number,
    fragments: StoredBundle[],
  ): AsyncGenerator<Uint8Array> {
    let end = skipBytes
    for (const result of await this.needs.reader.read(fragments)) {
      const { primary, payload } = orThrow(result)
      const skip = Math.min(payload.length, end - (primary.fragment?.offset ?? 0))
      end += payload.length - skip
      yield* chunksOf(slicePayload(payload, skip, payload.length - skip))
    }
  }
}
