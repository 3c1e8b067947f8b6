import { BlockFlag, type Block } from '../../bundle/bundle'
import type { Uint } from '../../bundle/uint'
import { roleOf } from './assemble'
import type { Codec, WireBlock } from './codec'
import { protectedNumbers } from './protection'

/** The lowest number that no block has and no BIB or BCB cites, in a format that numbers blocks. */
export function freeNumber(codec: Codec, blocks: readonly Block[]): number | undefined {
  if (codec.payloadNumber === undefined) return undefined
  let number = codec.payloadNumber + 1
  const cited = protectedNumbers(blocks)
  while (isTaken(blocks, number) || cited.has(number)) number++
  return number
}

function isTaken(blocks: readonly Block[], number: number): boolean {
  for (const block of blocks) if (block.number === number) return true
  return false
}

/** ION fails the CRC of a block that is flagged to be discarded, so we write none on one. */
function crcTypeFor(codec: Codec, flags: number, crcType: number): number {
  if (codec.framing === 'sdnv') return 0
  return codec.abilities.bpsec && flags & BlockFlag.discardIfUnprocessed ? 0 : crcType
}

export function newBlock(
  codec: Codec,
  type: Uint,
  number: Uint | undefined,
  flags: number,
  crcType: number,
  data: Uint8Array,
): WireBlock {
  return {
    role: roleOf(codec, type),
    type,
    number,
    flags: flags & codec.blockFlags.carried,
    wireFlags: codec.blockFlags.toWire(flags, 0),
    crcType: crcTypeFor(codec, flags, crcType),
    data,
    eidReferences: undefined,
    wire: undefined,
    trailer: undefined,
    dataOffset: undefined,
  }
}

export function withData(codec: Codec, block: Block, data: Uint8Array): WireBlock {
  return { ...block, crcType: crcTypeFor(codec, block.flags, block.crcType), data, wire: undefined }
}

/** Gives a number of its own to each block that ION numbered 0 in a fragment. */
export function withValidNumbers(codec: Codec, blocks: readonly Block[]): readonly Block[] {
  if (codec.payloadNumber === 0 || !isTaken(blocks, 0)) return blocks
  const mended = [...blocks]
  blocks.forEach((block, index) => {
    if (block.number !== 0) return
    mended[index] = { ...withData(codec, block, block.data), number: freeNumber(codec, mended) }
  })
  return mended
}

/** The type of the narrowest CRC with at least this many bits; 0 in a format with none. */
export function crcTypeOf(codec: Codec, bits: number): number {
  return Math.max(
    0,
    codec.crcs.findIndex((crc) => crc && crc.sizeBytes * 8 >= bits),
  )
}

/** Every payload block that we write has the widest CRC, where blocks have CRCs. */
export function payloadCrcType(codec: Codec): number {
  return codec.framing === 'cbor' ? codec.crcs.length - 1 : 0
}
