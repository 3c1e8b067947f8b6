import { scrypt } from 'node:crypto'
import { fingerprintOfBytes } from '../links/tcp/certificate'
import { invalid } from './pem'

/** The sizes of AES keys, and of the HMAC keys of RFC 9173 §3.5. */
const KEY_BYTES = [16, 24, 32, 48, 64]
const PASSPHRASE = { letters: 20, distinctLetters: 10 }
const KEYBOARD_RUNS = 'abcdefghijklmnopqrstuvwxyz 01234567890 qwertyuiopasdfghjklzxcvbnm'

/**
 * Two nodes share nothing but the passphrase, so the salt is fixed. Changing the salt or the cost
 * would part a node from every neighbour that has not changed them.
 */
const SCRYPT_SALT = 'Waystation BPSec key 1'
const SCRYPT_COST = { N: 2 ** 16, r: 8, p: 2, maxmem: 128 * 1024 * 1024 }
const DERIVED_BYTES = 32

export interface SharedSecret {
  readonly hex?: string | undefined
  readonly passphrase?: string | undefined
}

export function keyFromHex(text: string): Buffer {
  const digits = text.replace(/[\s:]/g, '').replace(/^0x/i, '')
  const mend = 'make one with openssl rand -hex 32'
  if (!/^[0-9a-f]*$/i.test(digits)) {
    throw invalid('hex', `A hexadecimal key has only the digits 0 to 9 and a to f: ${mend}.`)
  }
  if (!KEY_BYTES.includes(digits.length / 2)) {
    const sizes = '32, 48, 64, 96 or 128'
    throw invalid('hex', `The key has ${digits.length} digits, and must have ${sizes}: ${mend}.`)
  }
  const key = Buffer.from(digits, 'hex')
  if (new Set(key).size === 1) throw invalid('hex', `The key is one byte, repeated: ${mend}.`)
  return key
}

/** Counts the letters that neither repeat an earlier stretch nor carry on a run such as `abc`. */
function surprisingLetters(phrase: string): number {
  const letters = [...phrase.toLowerCase()]
  let seen = KEYBOARD_RUNS
  return letters.filter((letter, at) => {
    const expected = at >= 3 && seen.includes(letters.slice(at - 3, at + 1).join(''))
    seen += letter
    return !expected
  }).length
}

function keyFromPassphrase(text: string): Promise<Buffer> {
  const phrase = text.normalize('NFKC').trim().replace(/\s+/g, ' ')
  const start = phrase.slice(0, 256)
  if (
    surprisingLetters(start) < PASSPHRASE.letters ||
    new Set(start).size < PASSPHRASE.distinctLetters ||
    !/\p{L}/u.test(start)
  ) {
    const mend = `use five or more unrelated words, at least ${PASSPHRASE.letters} characters in all`
    throw invalid('passphrase', `That passphrase is too easy to guess: ${mend}.`)
  }
  return new Promise((resolve, reject) => {
    scrypt(phrase, SCRYPT_SALT, DERIVED_BYTES, SCRYPT_COST, (error, key) =>
      error ? reject(error) : resolve(key),
    )
  })
}

export async function keyFromSecret({ hex, passphrase }: SharedSecret): Promise<Buffer> {
  if (hex && !passphrase) return keyFromHex(hex)
  if (passphrase && !hex) return keyFromPassphrase(passphrase)
  throw invalid('passphrase', 'Give either a passphrase or a hexadecimal key, and not both.')
}

/** Lets two operators see that they hold the same key, and tells nothing of it. */
export function fingerprintOfSecret(key: Uint8Array): string {
  return fingerprintOfBytes(Buffer.concat([Buffer.from('Waystation key fingerprint'), key]))
}
