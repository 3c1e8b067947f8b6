import type { Block } from '../../bundle/bundle'
import { BLOCK_FLAGS } from '../../formats/bpv7/blocks'
import { writeUint } from '../../formats/cbor'
import type { Writer } from '../../formats/wire/writer'
import { numberIn, type Values } from './abstract-block'
import { notUnderstood } from './rejection'

/** RFC 9173 §3.3.3 and §4.3.4: what is authenticated along with a target's data. */
export const Scope = { primary: 1, targetHeader: 2, securityHeader: 4 } as const

const ASSIGNED = Scope.primary | Scope.targetHeader | Scope.securityHeader
const HIGHEST = 0xffff

/** The blocks that one security operation can bind together. */
export interface Binding {
  /** In canonical form. */
  readonly primary: Uint8Array
  /** Undefined when the primary block is the target. */
  readonly target: Block | undefined
  readonly securityBlock: Block
}

export function scopeIn(parameters: Values, id: number): number {
  const scope = numberIn(parameters, id, 'scope flags') ?? ASSIGNED
  if (scope > HIGHEST) throw notUnderstood('has scope flags of more than 16 bits')
  return scope & ASSIGNED
}

/** RFC 9172 §4: reserved and unassigned block flags count as 0. */
function writeHeader(writer: Writer, block: Block): void {
  writeUint(writer, block.type)
  writeUint(writer, block.number ?? 0)
  writeUint(writer, BLOCK_FLAGS.toWire(block.flags, 0))
}

/** RFC 9173 §3.7 and §4.7.2, steps 1 to 4: the start of an IPPT, or all of the AAD. */
export function writeScope(writer: Writer, scope: number, binding: Binding): void {
  const { primary, target, securityBlock } = binding
  writeUint(writer, scope)
  if (target && scope & Scope.primary) writer.bytes(primary)
  if (target && scope & Scope.targetHeader) writeHeader(writer, target)
  if (scope & Scope.securityHeader) writeHeader(writer, securityBlock)
}
