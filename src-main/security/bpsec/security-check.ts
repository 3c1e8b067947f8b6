import { Reason } from '../../bundle/admin-record'
import type { Block, Bundle } from '../../bundle/bundle'
import { Fault } from '../../bundle/fault'
import type { Spool } from '../../bundle/payload'
import type { Uint } from '../../bundle/uint'
import { canonicalPrimary, withBlocks } from '../../formats/bpv7'
import { decodeAbstractBlock } from './abstract-block'
import { AES_GCM, openTarget } from './aes-gcm'
import { dataOf, isBcb, isSecurityBlock, targetBlock, withTargetData } from './blocks'
import { contentOf, keep, type Content } from './content'
import { findSigner, HMAC_SHA2 } from './hmac-sha2'
import { conflicting, SecurityRejection } from './rejection'
import { keyWords, secretsOf, type KeyedRule } from './rules'
import { wait, type Steps } from './steps'

function nameOf(target: Block | undefined): string {
  if (!target) return 'the primary block'
  return target.role === 'payload' ? 'the payload' : `block ${target.number}`
}

/** `what` starts a sentence that goes on "with the key ...". */
function failed(what: string, rules: readonly KeyedRule[]): SecurityRejection {
  const keyless = rules.filter(({ secret }) => !secret)
  const why =
    keyless.length > 0
      ? `this node lacks the ${keyWords(keyless)}, so add it`
      : "the bundle was changed on its way, or the keys differ, so compare their fingerprints with the sender's"
  return new SecurityRejection(
    Reason.failedSecurity,
    `${what} with the ${keyWords(rules)}: ${why}.`,
  )
}

/** RFC 9172 §5.1: a bundle's security blocks, BCBs first. Methods may throw SecurityRejection. */
export class SecurityCheck {
  /** The shared keys that the payload has proved to be signed and encrypted with. */
  signedWith: Uint8Array | undefined
  encryptedWith: Uint8Array | undefined

  private readonly primary: Uint8Array
  /** Every encrypted block. One that is not for this node to read has no plaintext. */
  private readonly plaintexts = new Map<Block, Content | undefined>()

  constructor(private readonly bundle: Bundle) {
    this.primary = canonicalPrimary(bundle.primary)
  }

  /** RFC 9172 §5.1.1. `mustOpen` tells which targets may not be left to another node's key. */
  *decrypt(rules: readonly KeyedRule[], mustOpen: (target: Block) => boolean): Steps<void> {
    const { bundle, primary } = this
    const secrets = secretsOf(rules)
    for (const securityBlock of bundle.blocks.filter(isBcb)) {
      const { parameters, operations } = decodeAbstractBlock(securityBlock.data, AES_GCM)
      for (const { target: number, results } of operations) {
        const target = this.encryptedTarget(number)
        const binding = { primary, target, securityBlock }
        const data = dataOf(bundle, target)
        const opening = yield* openTarget({ parameters, results }, binding, data, secrets)
        if (typeof opening !== 'string') {
          this.plaintexts.set(target, opening.plaintext)
          if (target.role === 'payload') this.encryptedWith = opening.shared
        } else if (opening === 'other-key' && !mustOpen(target)) {
          this.plaintexts.set(target, undefined)
        } else throw failed(`Could not decrypt ${nameOf(target)}`, rules)
      }
    }
  }

  /** RFC 9172 §5.1.2. What stays encrypted is not checked (§3.9). */
  *verify(rules: readonly KeyedRule[]): Steps<void> {
    const { bundle, primary } = this
    const secrets = secretsOf(rules)
    const signed = new Set<Block | undefined>()
    for (const securityBlock of bundle.blocks.filter(({ role }) => role === 'integrity')) {
      const data = this.readable(securityBlock)
      if (!(data instanceof Uint8Array)) continue
      const { parameters, operations } = decodeAbstractBlock(data, HMAC_SHA2)
      for (const { target: number, results } of operations) {
        const target = targetBlock(bundle, number)
        if (target && isSecurityBlock(target)) throw conflicting('signs another security block')
        if (signed.has(target)) throw conflicting(`signs ${nameOf(target)} a second time`)
        signed.add(target)
        const content = target ? this.readable(target) : primary
        if (!content) continue
        const binding = { primary, target, securityBlock }
        const signer = yield* findSigner({ parameters, results }, binding, content, secrets)
        if (!signer) throw failed(`The signature of ${nameOf(target)} does not agree`, rules)
        if (target?.role === 'payload') this.signedWith = signer
      }
    }
  }

  /** The bundle as its destination keeps it: decrypted, and without its BCBs. */
  *decrypted(spool: () => Spool): Steps<Bundle> {
    let { bundle } = this
    let mustReread = false
    for (const [target, plaintext] of this.plaintexts) {
      if (!plaintext) continue
      bundle = withTargetData(bundle, target, yield* wait(keep(plaintext, spool)))
      mustReread ||= target.role !== 'payload' && target.role !== 'integrity'
    }
    if (bundle === this.bundle) return bundle
    const blocks = bundle.blocks.filter((block) => !isBcb(block))
    const result = mustReread ? withBlocks(bundle, blocks) : { ...bundle, blocks }
    if (!(result instanceof Fault)) return result
    const message = `A block cannot be read once it is decrypted. ${result.message}`
    throw new SecurityRejection(Reason.failedSecurity, message)
  }

  private readable(block: Block): Content | undefined {
    if (this.plaintexts.has(block)) return this.plaintexts.get(block)
    return contentOf(dataOf(this.bundle, block))
  }

  /** RFC 9172 §3.2 and §3.8. */
  private encryptedTarget(number: Uint): Block {
    const target = targetBlock(this.bundle, number)
    if (!target) throw conflicting('encrypts the primary block')
    if (isBcb(target)) throw conflicting('encrypts a confidentiality block')
    if (this.plaintexts.has(target)) throw conflicting(`encrypts ${nameOf(target)} a second time`)
    return target
  }
}
