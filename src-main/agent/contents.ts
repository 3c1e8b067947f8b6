import type { Bundle } from '../bundle/bundle'
import { Fault, FaultError } from '../bundle/fault'
import { LIMITS } from '../bundle/limits'
import type { Frame, StreamedBytes } from '../bundle/payload'
import { FORMATS } from '../formats'
import type { FreeBuffer } from '../links/channel'
import type { Agent } from './agent'
import type { Held } from './held'

const CACHE_BYTES = 32 * 1024 * 1024
const DECODED_OVERHEAD_BYTES = 1500
const BATCH_BYTES = 4 * 1024 * 1024
export const BATCH_BUNDLES = 500

function weightOf(held: Held): number {
  return Math.min(held.sizeBytes, LIMITS.inMemoryBundleBytes) + DECODED_OVERHEAD_BYTES
}

/** As many of the first bundles as one read should fetch. */
export function batchOf(bundles: Iterable<Held>, most = BATCH_BUNDLES): Held[] {
  const batch: Held[] = []
  let bytes = 0
  for (const held of bundles) {
    batch.push(held)
    bytes += weightOf(held)
    if (bytes >= BATCH_BYTES || batch.length >= most) break
  }
  return batch
}

/** Reads bundles back from the store, and keeps in memory those that are about to leave. */
export class Contents {
  private cachedBytes = 0
  /** For kept bundles whose memory nothing but the store's write refers to. */
  private readonly owned = new Map<Held, FreeBuffer>()

  constructor(private readonly agent: Agent) {}

  get crowded(): boolean {
    return this.cachedBytes > CACHE_BYTES
  }

  keep(held: Held, bundle: Bundle): void {
    if (held.bundle === undefined) this.cachedBytes += weightOf(held)
    held.bundle = bundle
  }

  own(held: Held, free: FreeBuffer): void {
    if (held.bundle) this.owned.set(held, free)
  }

  /** For when something else comes to refer to a kept bundle's bytes. */
  share(held: Held): void {
    this.owned.delete(held)
  }

  /** Gives the way to free its memory, if nothing else refers to it. That must wait for the sync. */
  drop(held: Held): FreeBuffer | undefined {
    if (held.bundle === undefined) return undefined
    this.cachedBytes -= weightOf(held)
    held.bundle = undefined
    const free = this.owned.get(held)
    if (free) this.owned.delete(held)
    return free
  }

  /** One result for each. A damaged bundle is set aside, now or when its payload is read. */
  async read(bundles: readonly Held[]): Promise<(Bundle | Fault)[]> {
    const frames = await this.frames(bundles)
    return bundles.map((held, index) => {
      const frame = frames[index] ?? new Fault('unavailable', 'The store gave no answer.')
      if (frame instanceof Fault) return frame
      const bundle = FORMATS[held.header.format].reopen(frame)
      if (bundle instanceof Fault) this.agent.retention.setAside(held, bundle.message)
      return bundle
    })
  }

  async readOne(held: Held): Promise<Bundle | Fault> {
    this.share(held)
    const [bundle] = held.bundle ? [held.bundle] : await this.read([held])
    return bundle ?? new Fault('unavailable', 'The store gave no answer.')
  }

  async frames(bundles: readonly Held[]): Promise<(Frame | Fault)[]> {
    const frames = await this.agent.store.read(bundles.map((held) => held.serial))
    return frames.map((frame, index) => {
      const held = bundles[index]
      if (!held) return frame
      if (frame instanceof Fault) {
        if (frame.code === 'damaged') this.agent.retention.setAside(held, frame.message)
        return frame
      }
      const { payload } = frame
      return payload instanceof Uint8Array
        ? frame
        : { ...frame, payload: this.guard(held, payload) }
    })
  }

  private guard(held: Held, payload: StreamedBytes): StreamedBytes {
    const read = async (offset: number, length: number): Promise<Uint8Array> => {
      try {
        return await payload.read(offset, length)
      } catch (error) {
        if (error instanceof FaultError && error.fault.code === 'damaged') {
          this.agent.retention.setAside(held, error.message)
        }
        throw error
      }
    }
    return { length: payload.length, read }
  }
}
