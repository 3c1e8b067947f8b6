import type { Block, Bundle } from '../../bundle/bundle'
import { andThen, NO_BYTES, type Eventually, type Frame, type Payload } from '../../bundle/payload'
import { BREAK, INDEFINITE_ARRAY } from '../cbor'
import { Writer } from '../wire/writer'
import { LAST_BLOCK_BIT, type Codec, type WireBlock, type WirePrimary } from './codec'
import { lowBits, withBits } from './flag-table'
import { updateOverPayload } from './payload-crc'

const BLOCK_OVERHEAD_BYTES = 16

export function encodePrimary(codec: Codec, primary: WirePrimary): Uint8Array {
  const writer = new Writer()
  codec.writePrimary(writer, primary)
  const crc = codec.crcs[primary.crcType]
  if (crc) writer.fillCrc(crc)
  return writer.view()
}

/** An extension block from its fields, whatever its `wire` says. */
export function encodeBlock(codec: Codec, block: Block, primary: WirePrimary): Uint8Array {
  const writer = new Writer(block.data.length + BLOCK_OVERHEAD_BYTES)
  codec.writeBlockHead(writer, block, block.data.length, primary)
  writer.bytes(block.data)
  const crc = codec.crcs[block.crcType]
  if (crc) {
    codec.crcAfterData?.write(writer, crc)
    writer.fillCrc(crc)
  }
  return writer.view()
}

function sealPayloadBlock(
  codec: Codec,
  block: Block,
  primary: WirePrimary,
  payload: Payload,
): Eventually<WireBlock> {
  const writer = new Writer(2 * BLOCK_OVERHEAD_BYTES)
  codec.writeBlockHead(writer, block, payload.length, primary)
  const crc = codec.crcs[block.crcType]
  if (!crc) return { ...block, wire: writer.view(), trailer: NO_BYTES }
  const split = writer.length
  codec.crcAfterData?.write(writer, crc)
  const wire = writer.view(0, split)
  const trailer = writer.view(split)
  return andThen(updateOverPayload(crc, crc.update(0, wire, 0, split), payload), (sum) => {
    writer.fillCrc(crc, crc.update(sum, trailer, 0, trailer.length))
    return { ...block, wire, trailer }
  })
}

/** Writes the payload block afresh. A changed payload on disk needs this if it has a CRC. */
export function sealPayload(codec: Codec, bundle: Bundle): Eventually<Bundle> {
  const { blocks, primary, payload } = bundle
  const index = blocks.findIndex((block) => block.role === 'payload')
  const block = blocks[index]
  if (!block) throw new Error('A bundle has no payload block.')
  return andThen(sealPayloadBlock(codec, block, primary, payload), (sealed) => ({
    ...bundle,
    blocks: blocks.with(index, sealed),
  }))
}

function sealedNow(codec: Codec, block: Block, { primary, payload }: Bundle): WireBlock {
  if (block.role !== 'payload') return { ...block, wire: encodeBlock(codec, block, primary) }
  const streamed = !(payload instanceof Uint8Array) && block.crcType !== 0
  const sealed = streamed ? undefined : sealPayloadBlock(codec, block, primary, payload)
  if (sealed && !(sealed instanceof Promise)) return sealed
  throw new Error('A changed payload that is streamed must be sealed before it is encoded.')
}

function withLastFlag(block: Block, isLast: boolean): Block {
  const bit = isLast ? LAST_BLOCK_BIT : 0
  if ((lowBits(block.wireFlags) & LAST_BLOCK_BIT) === bit) return block
  return { ...block, wireFlags: withBits(block.wireFlags, LAST_BLOCK_BIT, bit), wire: undefined }
}

function joined(parts: readonly Uint8Array[], first?: number, last?: number): Uint8Array {
  let length = (first === undefined ? 0 : 1) + (last === undefined ? 0 : 1)
  for (const part of parts) length += part.length
  if (length === 0) return NO_BYTES
  const writer = new Writer(length)
  if (first !== undefined) writer.byte(first)
  for (const part of parts) writer.bytes(part)
  if (last !== undefined) writer.byte(last)
  return writer.view()
}

export function encodeBundle(codec: Codec, bundle: Bundle): Frame {
  const { primary, blocks, payload } = bundle
  const isCbor = codec.framing === 'cbor'
  const head = [primary.wire ?? encodePrimary(codec, primary)]
  let tail: Uint8Array[] | undefined
  let left = blocks.length
  for (const given of blocks) {
    left--
    const flagged = isCbor ? given : withLastFlag(given, left === 0)
    const block: WireBlock = flagged.wire ? flagged : sealedNow(codec, flagged, bundle)
    const parts = tail ?? head
    parts.push(block.wire ?? NO_BYTES)
    if (block.role === 'payload') tail = [block.trailer ?? NO_BYTES]
  }
  if (!tail) throw new Error('A bundle has no payload block.')
  return {
    head: joined(head, isCbor ? INDEFINITE_ARRAY : undefined),
    payload,
    tail: joined(tail, undefined, isCbor ? BREAK : undefined),
  }
}
