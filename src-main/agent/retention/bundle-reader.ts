import type { Bundle } from '../../bundle/bundle'
import { Fault, FaultError } from '../../bundle/fault'
import type { Frame, StreamedBytes } from '../../bundle/payload'
import { FORMATS } from '../../formats'
import type { Store } from '../../store/store'
import { memoryBytesOf, type BundleCache } from '../bundles/bundle-cache'
import type { StoredBundle } from '../bundles/stored-bundle'
import type { Retention } from './retention'

const BATCH_BYTES = 4 * 1024 * 1024
export const BATCH_BUNDLES = 500

/** As many of the first bundles as one read should fetch. */
export function batchOf(bundles: Iterable<StoredBundle>, most = BATCH_BUNDLES): StoredBundle[] {
  const batch: StoredBundle[] = []
  let bytes = 0
  for (const stored of bundles) {
    batch.push(stored)
    bytes += memoryBytesOf(stored)
    if (bytes >= BATCH_BYTES || batch.length >= most) break
  }
  return batch
}

interface Needs {
  readonly store: Pick<Store, 'read'>
  readonly cache: Pick<BundleCache, 'get'>
  readonly retention: Pick<Retention, 'setAside'>
}

/** Reads bundles back from the store. */
export class BundleReader {
  constructor(private readonly needs: Needs) {}

  /** One result for each. A damaged bundle is set aside, now or when its payload is read. */
  async read(bundles: readonly StoredBundle[]): Promise<(Bundle | Fault)[]> {
    const frames = await this.frames(bundles)
    return bundles.map((stored, index) => {
      const frame = frames[index] ?? new Fault('unavailable', 'The store gave no answer.')
      if (frame instanceof Fault) return frame
      const bundle = FORMATS[stored.header.format].reopen(frame)
      if (bundle instanceof Fault) this.needs.retention.setAside(stored, bundle.message)
      return bundle
    })
  }

  async readOne(stored: StoredBundle): Promise<Bundle | Fault> {
    const cached = this.needs.cache.get(stored)
    const [bundle] = cached ? [cached] : await this.read([stored])
    return bundle ?? new Fault('unavailable', 'The store gave no answer.')
  }

  async frames(bundles: readonly StoredBundle[]): Promise<(Frame | Fault)[]> {
    const frames = await this.needs.store.read(bundles.map((stored) => stored.serial))
    return frames.map((frame, index) => {
      const stored = bundles[index]
      if (!stored) return frame
      if (frame instanceof Fault) {
        if (frame.code === 'damaged') this.needs.retention.setAside(stored, frame.message)
        return frame
      }
      const { payload } = frame
      return payload instanceof Uint8Array
        ? frame
        : { ...frame, payload: this.watchForDamage(stored, payload) }
    })
  }

  private watchForDamage(stored: StoredBundle, payload: StreamedBytes): StreamedBytes {
    const read = async (offset: number, length: number): Promise<Uint8Array> => {
      try {
        return await payload.read(offset, length)
      } catch (error) {
        if (error instanceof FaultError && error.fault.code === 'damaged') {
          this.needs.retention.setAside(stored, error.message)
        }
        throw error
      }
    }
    return { length: payload.length, read }
  }
}
