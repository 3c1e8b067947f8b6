import { randomBytes } from 'node:crypto'
import type { Bundle } from '../../bundle/bundle'
import { Fault } from '../../bundle/fault'
import type { Eventually } from '../../bundle/payload'
import { FORMATS } from '../../formats'
import { BPV7_CODEC } from '../../formats/bpv7'
import { freeNumber } from '../../formats/common/block-list'
import type { SecurityContext } from '../security'
import { addBcb, GCM_MESSAGE_BYTES } from './aes-gcm'
import { PAYLOAD_NUMBER } from './blocks'
import { addBib, ShaVariant } from './hmac-sha2'
import { canWrapWith } from './key-wrap'
import { rulesFor, sameSecret, withAction, type KeyedRule, type SharedKeys } from './rules'
import { Scope } from './scope'
import { run, type Steps } from './steps'

/** Not the security block's own header: ION renumbers extension blocks when it fragments. */
const SCOPE = Scope.primary | Scope.targetHeader
const IV_BYTES = 12

function keyFor(rules: readonly KeyedRule[], bundle: Bundle): Uint8Array | undefined | Fault {
  const [first] = rules
  if (!first) return undefined
  const asks = `A rule says to ${first.action} this bundle`
  if (!FORMATS[bundle.format].abilities.bpsec) {
    const mend = 'send it as bpv7, or narrow the rule'
    return new Fault(
      'unsupported',
      `${asks}, but ${bundle.format} has no BPSec: ${mend}.`,
      'format',
    )
  }
  const keyless = rules.find(({ secret }) => !secret)
  if (keyless) {
    const message = `${asks} with the key "${keyless.key}", which this node lacks: add that key.`
    return new Fault('not-found', message, 'key')
  }
  // RFC 9172 §3.2: a service applies to a target once.
  const rival = rules.find(({ secret }) => !sameSecret(secret, first.secret))
  if (!rival) return first.secret
  const cause = `${asks} with the key "${first.key}" and another with "${rival.key}"`
  return new Fault('conflict', `${cause}, but BPSec allows one: narrow either rule.`, 'key')
}

function whyNotEncrypt(bundle: Bundle, key: Uint8Array): Fault | undefined {
  if (!canWrapWith(key)) {
    const cause = `A rule says to encrypt this bundle with a key of ${key.length} bytes`
    return new Fault('invalid', `${cause}, which AES cannot use: give it one of 32.`, 'key')
  }
  if (bundle.payload.length <= GCM_MESSAGE_BYTES) return undefined
  const message = 'AES-GCM cannot encrypt a payload of 64 GiB or more: send it in parts.'
  return new Fault('limit-exceeded', message, 'payload')
}

function nextNumber({ blocks }: Bundle): number {
  return freeNumber(BPV7_CODEC, blocks) ?? 0
}

/** RFC 9173 §3.5: the hash is as long as the key. */
function variantFor(key: Uint8Array): number {
  if (key.length === 64) return ShaVariant.sha512
  return key.length === 48 ? ShaVariant.sha384 : ShaVariant.sha256
}

/** Each target gets a key of its own, so no key meets an IV twice and no counter need be kept. */
function encrypt(
  bundle: Bundle,
  target: number,
  wrappingKey: Uint8Array,
  { nodeId, spool }: SecurityContext,
): Steps<Bundle> {
  const fresh = randomBytes(IV_BYTES + (wrappingKey.length === 16 ? 16 : 32))
  const secrets = { iv: fresh.subarray(0, IV_BYTES), key: fresh.subarray(IV_BYTES), wrappingKey }
  const place = { number: nextNumber(bundle), source: nodeId, targets: [target], scope: SCOPE }
  return addBcb(bundle, { ...place, ...secrets }, spool)
}

/** RFC 9172 §3.9: the BIB comes first and is encrypted too, and is left out if a BCB does as well. */
function* addBlocks(
  original: Bundle,
  signingKey: Uint8Array | undefined,
  wrappingKey: Uint8Array | undefined,
  context: SecurityContext,
): Steps<Bundle> {
  let bundle = original
  if (signingKey && !sameSecret(signingKey, wrappingKey)) {
    const number = nextNumber(bundle)
    const place = { number, source: context.nodeId, targets: [PAYLOAD_NUMBER], scope: SCOPE }
    bundle = yield* addBib(bundle, { ...place, key: signingKey, variant: variantFor(signingKey) })
    if (wrappingKey) bundle = yield* encrypt(bundle, number, wrappingKey, context)
  }
  return wrappingKey ? yield* encrypt(bundle, PAYLOAD_NUMBER, wrappingKey, context) : bundle
}

export function protect(
  keys: SharedKeys,
  bundle: Bundle,
  context: SecurityContext,
): Eventually<Bundle | Fault> {
  if (context.rules.length === 0) return bundle
  const rules = rulesFor(bundle, context.rules, keys)
  const signingKey = keyFor(withAction(rules, 'sign'), bundle)
  if (signingKey instanceof Fault) return signingKey
  const wrappingKey = keyFor(withAction(rules, 'encrypt'), bundle)
  if (wrappingKey instanceof Fault) return wrappingKey
  const fault = wrappingKey && whyNotEncrypt(bundle, wrappingKey)
  return fault ?? run(addBlocks(bundle, signingKey, wrappingKey, context))
}
