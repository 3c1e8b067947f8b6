import { createCipheriv, createDecipheriv, timingSafeEqual } from 'node:crypto'

// RFC 3394 over AES-ECB, since BoringSSL gives Node no `aes-*-wrap` cipher.

const HALF_BYTES = 8
const ROUNDS = 6
/** RFC 3394 §2.2.3.1. */
const INITIAL_VALUE = Buffer.alloc(HALF_BYTES, 0xa6)
/** The longest key that RFC 9173 wraps is for HMAC 512/512. */
const LONGEST_KEY_BYTES = 64

export function canWrapWith(wrappingKey: Uint8Array): boolean {
  return wrappingKey.length === 16 || wrappingKey.length === 24 || wrappingKey.length === 32
}

function cipherFor(wrappingKey: Uint8Array): string {
  return `aes-${wrappingKey.length * 8}-ecb`
}

/** The step number stays below 256 for keys up to the longest, so it touches only the last byte. */
function mixStep(block: Buffer, step: number): void {
  block.writeUInt8(block.readUInt8(HALF_BYTES - 1) ^ step, HALF_BYTES - 1)
}

/** RFC 3394 §2.2.1. */
export function wrapKey(wrappingKey: Uint8Array, key: Uint8Array): Uint8Array {
  const aes = createCipheriv(cipherFor(wrappingKey), wrappingKey, null).setAutoPadding(false)
  const halves = key.length / HALF_BYTES
  const wrapped = Buffer.concat([INITIAL_VALUE, key])
  let block = Buffer.from(wrapped.subarray(0, 2 * HALF_BYTES))
  for (let step = 1; step <= ROUNDS * halves; step++) {
    const at = (((step - 1) % halves) + 1) * HALF_BYTES
    wrapped.copy(block, HALF_BYTES, at, at + HALF_BYTES)
    block = aes.update(block)
    mixStep(block, step)
    block.copy(wrapped, at, HALF_BYTES)
  }
  block.copy(wrapped, 0, 0, HALF_BYTES)
  return wrapped
}

/** RFC 3394 §2.2.2. Undefined when another key wrapped it, or it was changed. */
export function unwrapKey(wrappingKey: Uint8Array, wrapped: Uint8Array): Uint8Array | undefined {
  const halves = wrapped.length / HALF_BYTES - 1
  const fits = Number.isInteger(halves) && halves >= 2 && halves * HALF_BYTES <= LONGEST_KEY_BYTES
  if (!fits || !canWrapWith(wrappingKey)) return undefined
  const aes = createDecipheriv(cipherFor(wrappingKey), wrappingKey, null).setAutoPadding(false)
  const key = Buffer.from(wrapped.subarray(HALF_BYTES))
  let block = Buffer.from(wrapped.subarray(0, 2 * HALF_BYTES))
  for (let step = ROUNDS * halves; step >= 1; step--) {
    const at = ((step - 1) % halves) * HALF_BYTES
    mixStep(block, step)
    key.copy(block, HALF_BYTES, at, at + HALF_BYTES)
    block = aes.update(block)
    block.copy(key, at, HALF_BYTES)
  }
  return timingSafeEqual(block.subarray(0, HALF_BYTES), INITIAL_VALUE) ? key : undefined
}

/** The keys that a security block may have used, each with the shared key that leads to it. */
export function keysFor(
  sharedKeys: readonly Uint8Array[],
  wrapped: Uint8Array | undefined,
): { shared: Uint8Array; key: Uint8Array }[] {
  return sharedKeys.flatMap((shared) => {
    const key = wrapped ? unwrapKey(shared, wrapped) : shared
    return key ? [{ shared, key }] : []
  })
}
