import type { Bundle } from '../../bundle/bundle'
import { LIMITS } from '../../bundle/limits'
import type { Frame, Payload } from '../../bundle/payload'
import type { Attempt, Channel, FreeBuffer, SendFailure } from '../../links/channel'
import type { StoredBundle } from './stored-bundle'

const CACHE_BYTES = 32 * 1024 * 1024
const DECODED_OVERHEAD_BYTES = 1500

/** About how much memory a bundle takes once it is read. */
export function memoryBytesOf(stored: StoredBundle): number {
  return Math.min(stored.sizeBytes, LIMITS.inMemoryBundleBytes) + DECODED_OVERHEAD_BYTES
}

/** A whole bundle, ready for `Channel.send`. */
export interface Departure {
  readonly frame: Frame
  readonly done: (failure?: SendFailure) => void
  readonly attempt: Attempt | undefined
}

function isPartOf(payload: Payload, bytes: Uint8Array): boolean {
  if (!(payload instanceof Uint8Array) || payload.buffer !== bytes.buffer) return false
  const offset = payload.byteOffset - bytes.byteOffset
  return offset >= 0 && offset < bytes.length
}

/**
 * Keeps in memory the bundles that are about to leave, which saves reading them back.
 *
 * It is also the only part of the agent that frees a receive buffer by hand. Left to the collector,
 * large buffers grow the process and cause frequent full collections. A buffer is freed only if one
 * cached bundle lies in it and nothing else can refer to it.
 */
export class BundleCache {
  private cachedBytes = 0
  private readonly buffers = new Map<StoredBundle, FreeBuffer>()
  private receiving: { readonly bytes: Uint8Array; readonly users: StoredBundle[] } | undefined

  get full(): boolean {
    return this.cachedBytes > CACHE_BYTES
  }

  /** Runs `receive`, and takes charge of the buffer if that cached just one bundle from it. */
  adoptBuffer(bytes: Uint8Array, free: FreeBuffer, receive: () => void): void {
    const users: StoredBundle[] = []
    this.receiving = { bytes, users }
    try {
      receive()
    } finally {
      this.receiving = undefined
    }
    const [stored] = users
    // Notes may refer to the bundle's bytes.
    if (users.length === 1 && stored?.cached && !stored.notes) this.buffers.set(stored, free)
  }

  put(stored: StoredBundle, bundle: Bundle): void {
    if (stored.cached === undefined) this.cachedBytes += memoryBytesOf(stored)
    stored.cached = bundle
    const { receiving } = this
    if (receiving && isPartOf(bundle.payload, receiving.bytes)) receiving.users.push(stored)
  }

  has(stored: StoredBundle): boolean {
    return stored.cached !== undefined
  }

  /** The caller may keep the result. */
  get(stored: StoredBundle): Bundle | undefined {
    this.buffers.delete(stored)
    return stored.cached
  }

  /**
   * Lets `prepare` make a cached bundle ready, and sends what it gives. If it gives nothing it may
   * keep the bundle, as when it cuts fragments.
   */
  send(
    stored: StoredBundle,
    channel: Channel,
    prepare: (bundle: Bundle) => Departure | undefined,
  ): void {
    const free = this.takeBuffer(stored)
    const departure = stored.cached && prepare(stored.cached)
    if (!departure) return
    this.forget(stored)
    channel.send(departure.frame, departure.done, free, departure.attempt)
  }

  /** For a bundle that is synced to disk and has to wait. */
  evict(stored: StoredBundle): void {
    const free = this.takeBuffer(stored)
    this.forget(stored)
    free?.()
  }

  /** Safe at any time, also while the store may still be writing the bundle's bytes. */
  forget(stored: StoredBundle): void {
    if (stored.cached === undefined) return
    this.cachedBytes -= memoryBytesOf(stored)
    stored.cached = undefined
    this.takeBuffer(stored)
  }

  private takeBuffer(stored: StoredBundle): FreeBuffer | undefined {
    const free = this.buffers.get(stored)
    if (free) this.buffers.delete(stored)
    return free
  }
}
