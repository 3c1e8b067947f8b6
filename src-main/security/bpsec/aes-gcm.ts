import { createCipheriv, createDecipheriv, type Decipher } from 'node:crypto'
import { BlockFlag, type Bundle } from '../../bundle/bundle'
import { Fault, FaultError } from '../../bundle/fault'
import { chunksOf, readPayload, slicePayload, type Payload, type Spool } from '../../bundle/payload'
import type { Uint } from '../../bundle/uint'
import { canonicalPrimary } from '../../formats/bpv7'
import { written } from '../../formats/wire/writer'
import {
  bytesIn,
  encodeAbstractBlock,
  numberIn,
  type ContextShape,
  type TargetResults,
  type Values,
} from './abstract-block'
import * as blocks from './blocks'
import { contentOf, feed, keep, type Content } from './content'
import { keysFor, wrapKey } from './key-wrap'
import { conflicting, notUnderstood } from './rejection'
import { scopeIn, writeScope, type Binding } from './scope'
import { wait, type Steps } from './steps'

// RFC 9173 §4: BCB-AES-GCM.
export const AES_GCM: ContextShape = { id: 2, parameters: 4, results: 1 }
const Parameter = { iv: 1, variant: 2, wrappedKey: 3, scope: 4 } as const
const AUTHENTICATION_TAG = 1

const A128GCM = { id: 1, keyBytes: 16, cipher: 'aes-128-gcm' } as const
const A256GCM = { id: 3, keyBytes: 32, cipher: 'aes-256-gcm' } as const
const TAG_BYTES = 16
/** RFC 9173 §4.3.1. */
const IV_BYTES = { least: 8, most: 16 }
/** Beyond this GCM's 32-bit block counter would come round again. */
export const GCM_MESSAGE_BYTES = 2 ** 36 - 32

function aadOf(scope: number, binding: Binding): Uint8Array {
  return written((writer) => writeScope(writer, scope, binding))
}

async function* through(data: Payload, cipher: { update(chunk: Uint8Array): Uint8Array }) {
  for await (const chunk of chunksOf(data)) yield cipher.update(chunk)
}

/**
 * RFC 9173 §4.8.1. All targets share the key and the IV, as in Appendix A.4, and that breaks GCM
 * (erratum 7002): give real data a block for each target.
 */
export function* addBcb(
  original: Bundle,
  bcb: blocks.NewSecurityBlock & { readonly iv: Uint8Array },
  spool: () => Spool,
): Steps<Bundle> {
  const { key, iv, scope, source, targets } = bcb
  const variant = key.length === A128GCM.keyBytes ? A128GCM : A256GCM
  const primary = canonicalPrimary(original.primary)
  // RFC 9172 §3.8: every fragment must show that its payload is ciphertext.
  const flags = targets.includes(blocks.PAYLOAD_NUMBER) ? BlockFlag.replicate : 0
  const securityBlock = blocks.emptyBlock(original, 'confidentiality', bcb.number, flags)
  const operations: TargetResults[] = []
  let bundle = original
  for (const number of targets) {
    const target = blocks.targetBlock(bundle, number)
    if (!target) throw conflicting('encrypts the primary block')
    const cipher = createCipheriv(variant.cipher, key, iv)
    cipher.setAAD(aadOf(scope, { primary, target, securityBlock }))
    const plain = blocks.dataOf(bundle, target)
    const ciphertext =
      plain instanceof Uint8Array
        ? cipher.update(plain)
        : { length: plain.length, chunks: () => through(plain, cipher) }
    bundle = blocks.withTargetData(bundle, target, yield* wait(keep(ciphertext, spool)))
    cipher.final()
    const results = new Map([[AUTHENTICATION_TAG, cipher.getAuthTag()]])
    operations.push({ target: number, results })
  }
  const parameters = new Map<Uint, Uint | Uint8Array>([[Parameter.iv, iv]])
  parameters.set(Parameter.variant, variant.id)
  if (bcb.wrappingKey) parameters.set(Parameter.wrappedKey, wrapKey(bcb.wrappingKey, key))
  parameters.set(Parameter.scope, scope)
  const data = encodeAbstractBlock({ contextId: AES_GCM.id, source, parameters, operations })
  return blocks.withSecurityBlock(bundle, { ...securityBlock, data })
}

function readParameters(parameters: Values) {
  const id = numberIn(parameters, Parameter.variant, 'AES variant') ?? A256GCM.id
  const variant = [A128GCM, A256GCM].find((each) => each.id === id)
  if (!variant) throw notUnderstood(`has the unknown AES variant ${id}`)
  const iv = bytesIn(parameters, Parameter.iv, 'IV')
  if (!iv || iv.length < IV_BYTES.least || iv.length > IV_BYTES.most) {
    throw notUnderstood(`has no IV of ${IV_BYTES.least} to ${IV_BYTES.most} bytes`)
  }
  const wrapped = bytesIn(parameters, Parameter.wrappedKey, 'wrapped key')
  return { variant, iv, wrapped, scope: scopeIn(parameters, Parameter.scope) }
}

/** RFC 9173 §4.4: the tag is a result, or else it ends the target's data. */
function* splitTag(results: Values, data: Payload): Steps<[ciphertext: Payload, tag: Uint8Array]> {
  const given = bytesIn(results, AUTHENTICATION_TAG, 'authentication tag')
  const length = given ? data.length : Math.max(0, data.length - TAG_BYTES)
  const tag =
    given ??
    (data instanceof Uint8Array
      ? data.subarray(length)
      : yield* wait(readPayload(data, length, TAG_BYTES)))
  if (tag.length !== TAG_BYTES) throw notUnderstood(`has no tag of ${TAG_BYTES} bytes`)
  if (length > GCM_MESSAGE_BYTES) throw notUnderstood('covers more than AES-GCM can encrypt')
  return [slicePayload(data, 0, length), tag]
}

/** Node tells of a wrong tag only by throwing. */
function tagHolds(decipher: Decipher): boolean {
  try {
    decipher.final()
    return true
  } catch {
    return false
  }
}

/** A stream is authenticated whole before any of it is given out, and decrypted again for use. */
function* decrypt(ciphertext: Payload, start: () => Decipher): Steps<Content | undefined> {
  const trial = start()
  if (ciphertext instanceof Uint8Array) {
    const plaintext = trial.update(ciphertext)
    return tagHolds(trial) ? plaintext : undefined
  }
  yield* wait(feed(contentOf(ciphertext), trial))
  async function* chunks(): AsyncGenerator<Uint8Array> {
    const decipher = start()
    yield* through(ciphertext, decipher)
    if (tagHolds(decipher)) return
    const message = 'A payload changed on disk while it was being decrypted: check the disk.'
    throw new FaultError(new Fault('damaged', message))
  }
  return tagHolds(trial) ? { length: ciphertext.length, chunks } : undefined
}

export type DecryptionResult =
  | { readonly shared: Uint8Array; readonly plaintext: Content }
  /** None of the keys is of the right size, or unwraps the block's own. */
  | 'other-key'
  | 'not-authentic'

/** RFC 9173 §4.8.2. */
export function* openTarget(
  { parameters, results }: { parameters: Values; results: Values },
  binding: Binding,
  data: Payload,
  sharedKeys: readonly Uint8Array[],
): Steps<DecryptionResult> {
  const { variant, iv, wrapped, scope } = readParameters(parameters)
  const [ciphertext, tag] = yield* splitTag(results, data)
  const keys = keysFor(sharedKeys, wrapped).filter(({ key }) => key.length === variant.keyBytes)
  for (const { shared, key } of keys) {
    const plaintext = yield* decrypt(ciphertext, () =>
      createDecipheriv(variant.cipher, key, iv, { authTagLength: TAG_BYTES })
        .setAAD(aadOf(scope, binding))
        .setAuthTag(tag),
    )
    if (plaintext) return { shared, plaintext }
  }
  return keys.length === 0 ? 'other-key' : 'not-authentic'
}
