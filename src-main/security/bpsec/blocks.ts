import type { Block, Bundle } from '../../bundle/bundle'
import type { Eid } from '../../bundle/eid'
import { NO_BYTES, type Payload } from '../../bundle/payload'
import type { Uint } from '../../bundle/uint'
import { BPV7_CODEC } from '../../formats/bpv7'
import { newBlock } from '../../formats/common/block-list'
import { conflicting } from './rejection'

const PRIMARY_NUMBER = 0
export const PAYLOAD_NUMBER = 1

/** What a security source chooses for a new BIB or BCB. */
export interface NewSecurityBlock {
  readonly number: number
  readonly source: Eid
  readonly targets: readonly Uint[]
  /** A mask of Scope. */
  readonly scope: number
  readonly key: Uint8Array
  /** If given, `key` travels in the block, wrapped with this one. */
  readonly wrappingKey?: Uint8Array
}

export function isBcb(block: Block): boolean {
  return block.role === 'confidentiality'
}

export function isSecurityBlock(block: Block): boolean {
  return block.role === 'integrity' || isBcb(block)
}

/** Undefined for the primary block. */
export function targetBlock(bundle: Bundle, number: Uint): Block | undefined {
  if (number === PRIMARY_NUMBER) return undefined
  const block = bundle.blocks.find((each) => each.number === number)
  if (!block) throw conflicting(`protects a block ${number} that is not in the bundle`)
  return block
}

export function dataOf(bundle: Bundle, block: Block): Payload {
  return block.role === 'payload' ? bundle.payload : block.data
}

/** RFC 9173 §3.8.1 and §4.8.1: a target has no CRC. */
export function withTargetData(bundle: Bundle, target: Block, data: Payload): Bundle {
  const isPayload = target.role === 'payload'
  const held = isPayload || !(data instanceof Uint8Array) ? NO_BYTES : data
  const changed = { ...target, crcType: 0, data: held, wire: undefined }
  return {
    ...bundle,
    blocks: bundle.blocks.map((block) => (block === target ? changed : block)),
    payload: isPayload ? data : bundle.payload,
  }
}

/** A security block's header, which its results depend on, with no data yet. */
export function emptyBlock(
  { primary }: Bundle,
  role: 'integrity' | 'confidentiality',
  number: number,
  flags: number,
): Block {
  return newBlock(BPV7_CODEC, BPV7_CODEC.blockTypes[role], number, flags, primary.crcType, NO_BYTES)
}

/** Security blocks come first, in the order in which they were added. */
export function withSecurityBlock(bundle: Bundle, block: Block): Bundle {
  const at = bundle.blocks.findIndex((each) => !isSecurityBlock(each))
  return { ...bundle, blocks: bundle.blocks.toSpliced(at, 0, block) }
}
