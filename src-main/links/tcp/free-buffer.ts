import { MessageChannel } from 'node:worker_threads'

/** A smaller buffer costs the collector less than freeing it here would. */
const WORTH_FREEING_BYTES = 32 * 1024

const { port1: nowhere } = new MessageChannel()
nowhere.close()

/**
 * Frees a buffer that nothing else refers to, by transferring it to a closed port. Node.js makes a
 * new one for every read of a socket; left to the collector, they cause a full collection for each
 * 64 MB received, and every read lands in memory that is not in the cache.
 */
export function freeBuffer({ buffer, length }: Buffer): void {
  const isWhole = buffer instanceof ArrayBuffer && length === buffer.byteLength
  if (isWhole && length >= WORTH_FREEING_BYTES) nowhere.postMessage(null, [buffer])
}
