import {
  BlockFlag,
  BundleFlag,
  type Block,
  type BlockRole,
  type Bundle,
  type FragmentPlace,
} from '../../bundle/bundle'
import { NULL_EID, type Eid } from '../../bundle/eid'
import type { Eventually, Payload } from '../../bundle/payload'
import { assemble, isTaggedCustody } from './assemble'
import { payloadCrcType, withValidNumbers } from './block-list'
import type { Codec, WirePrimary } from './codec'
import { sealPayload } from './encode'
import { encryptedNumbers, isIn } from './protection'

/** Each fragment travels alone, so each needs these whatever their flags say. */
const IN_EVERY_FRAGMENT: ReadonlySet<BlockRole> = new Set([
  'payload',
  'previous-node',
  'age',
  'hop-count',
  'custodian',
])

export function mayFragment(codec: Codec, bundle: Bundle, custodian: Eid | undefined): boolean {
  const { flags, source } = bundle.primary
  if (flags & BundleFlag.doNotFragment || source === NULL_EID) return false
  return codec.mayFragment(bundle, custodian)
}

/** draft-ietf-dtn-bpbis-00 §5.8: no custodian block may name another node. */
export function hasNoOtherCustodian(bundle: Bundle, custodian: Eid | undefined): boolean {
  return custodian !== undefined || bundle.custodians.length === 0
}

function placed(
  codec: Codec,
  primary: WirePrimary,
  fragment: FragmentPlace | undefined,
): WirePrimary {
  const flags = (primary.flags & ~BundleFlag.fragment) | (fragment ? BundleFlag.fragment : 0)
  const wireFlags = codec.bundleFlags.toWire(flags, primary.wireFlags)
  const formerWire = primary.wire ?? primary.formerWire
  return { ...primary, flags, wireFlags, fragment, wire: undefined, formerWire }
}

function rebuilt(
  codec: Codec,
  primary: WirePrimary,
  blocks: readonly Block[],
  payload: Payload,
): Bundle {
  const crcType = payloadCrcType(codec)
  const unsealed = withValidNumbers(codec, blocks).map((block) =>
    block.role === 'payload' ? { ...block, crcType, wire: undefined } : block,
  )
  return assemble(codec, primary, unsealed, payload)
}

function payloadIndex({ blocks }: Bundle): number {
  return blocks.findIndex((block) => block.role === 'payload')
}

/** §5.8 of each specification. */
function replicated(codec: Codec, bundle: Bundle, isFirst: boolean, isLast: boolean): Block[] {
  const payloadAt = payloadIndex(bundle)
  const takesTrailing = codec.trailingBlocksGoIn === 'last' ? isLast : isFirst
  const isKept = (block: Block, index: number): boolean =>
    (index > payloadAt ? takesTrailing : isFirst) ||
    (block.flags & BlockFlag.replicate) !== 0 ||
    IN_EVERY_FRAGMENT.has(block.role)
  // Without its BCB, the next node would take a block's ciphertext for its data.
  const encrypted = encryptedNumbers(bundle.blocks)
  const needsBcb = bundle.blocks.some(
    (block, index) => block.role !== 'payload' && isKept(block, index) && isIn(encrypted, block),
  )
  return bundle.blocks.filter(
    (block, index) => isKept(block, index) || (needsBcb && block.role === 'confidentiality'),
  )
}

export function fragmentOf(codec: Codec, bundle: Bundle, offset: number, part: Uint8Array): Bundle {
  const { primary, payload } = bundle
  const end = offset + part.length
  if (offset < 0 || end > payload.length)
    throw new RangeError('A fragment lies outside its bundle.')
  const place = {
    offset: (primary.fragment?.offset ?? 0) + offset,
    totalLength: primary.fragment?.totalLength ?? payload.length,
  }
  const blocks = replicated(codec, bundle, offset === 0, end === payload.length)
  return rebuilt(codec, placed(codec, primary, place), blocks, part)
}

export function reassemble(
  codec: Codec,
  first: Bundle,
  last: Bundle,
  payload: Payload,
): Eventually<Bundle> {
  const ending = codec.trailingBlocksGoIn === 'last' ? last : first
  const blocks = [
    ...first.blocks.slice(0, payloadIndex(first) + 1),
    ...ending.blocks.slice(payloadIndex(ending) + 1),
    // A custody block in a fragment was never in force, and must not come into force here.
  ].filter((block) => !isTaggedCustody(codec, block))
  return sealPayload(
    codec,
    rebuilt(codec, placed(codec, first.primary, undefined), blocks, payload),
  )
}
