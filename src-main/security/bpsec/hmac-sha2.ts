import { createHmac, timingSafeEqual } from 'node:crypto'
import type { Bundle } from '../../bundle/bundle'
import type { Uint } from '../../bundle/uint'
import { canonicalPrimary } from '../../formats/bpv7'
import { Major, writeHead } from '../../formats/cbor'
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
import { contentOf, feed, type Content } from './content'
import { keysFor, wrapKey } from './key-wrap'
import { notUnderstood } from './rejection'
import { scopeIn, writeScope, type Binding } from './scope'
import { wait, type Steps } from './steps'

// RFC 9173 §3: BIB-HMAC-SHA2.
export const HMAC_SHA2: ContextShape = { id: 1, parameters: 3, results: 1 }
const Parameter = { variant: 1, wrappedKey: 2, scope: 3 } as const
const EXPECTED_HMAC = 1

export const ShaVariant = { sha256: 5, sha384: 6, sha512: 7 } as const
const HASHES = new Map<number, string>(Object.entries(ShaVariant).map(([hash, id]) => [id, hash]))

/**
 * Appendix A.3 puts a primary block that is the target inside a byte string, like any other
 * target's data. §3.7 does not, and erratum 9192 sides with it. Agents follow either.
 */
const PRIMARY_FORMS = ['bare', 'byte-string'] as const
type Form = (typeof PRIMARY_FORMS)[number]

interface HmacInput {
  readonly variant: number
  readonly scope: number
  readonly key: Uint8Array
  readonly primaryForm?: Form
}

/** RFC 9173 §3.7. */
function* hmacOf(input: HmacInput, binding: Binding, content: Content): Steps<Uint8Array> {
  const hash = HASHES.get(input.variant)
  if (hash === undefined) throw notUnderstood(`has the unknown SHA variant ${input.variant}`)
  const inByteString = binding.target !== undefined || input.primaryForm === 'byte-string'
  const start = written((writer) => {
    writeScope(writer, input.scope, binding)
    if (inByteString) writeHead(writer, Major.bytes, content.length)
  })
  const hmac = createHmac(hash, input.key).update(start)
  yield* wait(feed(content, hmac))
  return hmac.digest()
}

/** RFC 9173 §3.8.1. */
export function* addBib(original: Bundle, bib: blocks.NewSecurityBlock & HmacInput): Steps<Bundle> {
  const primary = canonicalPrimary(original.primary)
  const securityBlock = blocks.emptyBlock(original, 'integrity', bib.number, 0)
  const operations: TargetResults[] = []
  let bundle = original
  for (const number of bib.targets) {
    const target = blocks.targetBlock(bundle, number)
    const data = target ? blocks.dataOf(bundle, target) : primary
    const hmac = yield* hmacOf(bib, { primary, target, securityBlock }, contentOf(data))
    operations.push({ target: number, results: new Map([[EXPECTED_HMAC, hmac]]) })
    if (target) bundle = blocks.withTargetData(bundle, target, data)
  }
  const parameters = new Map<Uint, Uint | Uint8Array>([[Parameter.variant, bib.variant]])
  if (bib.wrappingKey) parameters.set(Parameter.wrappedKey, wrapKey(bib.wrappingKey, bib.key))
  parameters.set(Parameter.scope, bib.scope)
  const { source } = bib
  const data = encodeAbstractBlock({ contextId: HMAC_SHA2.id, source, parameters, operations })
  return blocks.withSecurityBlock(bundle, { ...securityBlock, data })
}

/** RFC 9173 §3.8.2. Gives the one of the shared keys that made the signature, if any did. */
export function* findSigner(
  { parameters, results }: { parameters: Values; results: Values },
  binding: Binding,
  content: Content,
  sharedKeys: readonly Uint8Array[],
): Steps<Uint8Array | undefined> {
  const variant = numberIn(parameters, Parameter.variant, 'SHA variant') ?? ShaVariant.sha384
  const scope = scopeIn(parameters, Parameter.scope)
  const wrapped = bytesIn(parameters, Parameter.wrappedKey, 'wrapped key')
  const expected = bytesIn(results, EXPECTED_HMAC, 'signature')
  if (!expected) throw notUnderstood('has no signature for one of its targets')
  for (const { shared, key } of keysFor(sharedKeys, wrapped)) {
    for (const primaryForm of binding.target ? [undefined] : PRIMARY_FORMS) {
      const hmac = yield* hmacOf({ variant, scope, key, primaryForm }, binding, content)
      if (hmac.length === expected.length && timingSafeEqual(hmac, expected)) return shared
    }
  }
  return undefined
}
