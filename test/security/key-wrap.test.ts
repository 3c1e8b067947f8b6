import { createCipheriv, randomBytes } from 'node:crypto'
import { describe, expect, it } from 'vitest'
import { unwrapKey, wrapKey } from '../../src-main/security/bpsec/key-wrap'

const hex = (text) => Buffer.from(text, 'hex')
const WRAPPING = hex('000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f')
const KEY = hex('00112233445566778899aabbccddeeff000102030405060708090a0b0c0d0e0f')

describe('AES key wrap', () => {
  it.each([
    ['4.1', 16, 16, '1fa68b0a8112b447aef34bd8fb5a7b829d3e862371d2cfe5'],
    ['4.2', 24, 16, '96778b25ae6ca435f92b5b97c050aed2468ab8a17ad84e5d'],
    ['4.3', 32, 16, '64e8c3f9ce0f5ba263e9777905818a2a93c8191e7d6e8ae7'],
    ['4.4', 24, 24, '031d33264e15d33268f24ec260743edce1c6c7ddee725a936ba814915c6762d2'],
    ['4.5', 32, 24, 'a8f9bc1612c68b3ff6e6f4fbe30e71e4769c8b80a32cb8958cd5d17d6b254da1'],
    [
      '4.6',
      32,
      32,
      '28c9f404c4b810f4cbccb35cfb87f8263f5786e2d80ed326cbc7f0e71a99f43bfb988b9b7a02dd21',
    ],
  ])('agrees with RFC 3394 §%s both ways', (_section, wrappingBytes, keyBytes, wrapped) => {
    const wrapping = WRAPPING.subarray(0, wrappingBytes)
    expect(wrapKey(wrapping, KEY.subarray(0, keyBytes))).toEqual(hex(wrapped))
    expect(unwrapKey(wrapping, hex(wrapped))).toEqual(KEY.subarray(0, keyBytes))
  })

  it('agrees with OpenSSL on the longest HMAC key', () => {
    const key = randomBytes(64)
    const wrapped = createCipheriv('id-aes256-wrap', WRAPPING, Buffer.alloc(8, 0xa6)).update(key)
    expect(wrapKey(WRAPPING, key)).toEqual(wrapped)
    expect(unwrapKey(WRAPPING, wrapped)).toEqual(key)
  })

  it('gives no key for a changed byte, another wrapping key or an impossible length', () => {
    const wrapped = wrapKey(WRAPPING, KEY)
    for (let at = 0; at < wrapped.length; at++) {
      const changed = wrapped.map((byte, index) => (index === at ? byte ^ 1 : byte))
      expect(unwrapKey(WRAPPING, changed)).toBeUndefined()
    }
    expect(unwrapKey(KEY, wrapped)).toBeUndefined()
    expect(unwrapKey(randomBytes(48), wrapped)).toBeUndefined()
    for (const length of [0, 8, 16, 25, 80]) {
      expect(unwrapKey(WRAPPING, Buffer.alloc(length))).toBeUndefined()
    }
  })
})
