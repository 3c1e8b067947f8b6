import { LIMITS } from '../../bundle/limits'
import { NO_BYTES, type Frame } from '../../bundle/payload'
import type { Origin, Refusal } from '../channel'
import {
  decodeTrailer,
  decodeChunkHeader,
  decodeOffer,
  encodeTrailer,
  encodeChunkHeader,
} from '../chunks/messages'
import { encodeOffer, CHUNK_HEADER_BYTES, type ChunkTrailer, type Offer } from '../chunks/messages'
import type { MessageKind } from '../chunks/messages'
import type { Partials } from '../chunks/partials'
import { DamagedFileError, type BundleFileReader } from './bundle-file'

export const CHUNK_BYTES = 4 * 1024 * 1024

const SCATTERED: Refusal = {
  code: 'no-resources',
  message: `Its bundle is already here in ${LIMITS.rangesPerPartial} separate parts.`,
}

/** One chunk with all that is needed to place it, since media come in any order or never. */
export interface CarriedChunk {
  readonly offer: Offer
  readonly payloadLength: number
  readonly offset: number
  readonly bytes: Uint8Array
  /** The trailer's checksum is valid only in the payload's last chunk. */
  readonly trailer: ChunkTrailer
}

/** A chunk's file is laid out as a bundle file of the three messages that a session would send. */
export function chunkFrames({
  offer,
  payloadLength,
  offset,
  bytes,
  trailer,
}: CarriedChunk): Frame[] {
  const message = (kind: MessageKind, offset: number, payload: Uint8Array): Frame => ({
    head: encodeChunkHeader({ kind, handle: 0, offset }),
    payload,
    tail: NO_BYTES,
  })
  return [
    message('offer', payloadLength, encodeOffer(offer)),
    message('chunk', offset, bytes),
    message('end', offset + bytes.length, encodeTrailer(trailer)),
  ]
}

export async function readChunk(reader: BundleFileReader): Promise<CarriedChunk> {
  const message = async (kind: MessageKind): Promise<[offset: number, body: Buffer]> => {
    const length = await reader.next()
    const fits = length > CHUNK_HEADER_BYTES && length <= CHUNK_HEADER_BYTES + CHUNK_BYTES
    const bytes = fits ? await reader.read(length) : undefined
    const chunkHeader = bytes && decodeChunkHeader(bytes.subarray(0, CHUNK_HEADER_BYTES))
    if (!bytes || chunkHeader?.kind !== kind)
      throw new DamagedFileError('its chunk does not match its checksum')
    return [chunkHeader.offset, bytes.subarray(CHUNK_HEADER_BYTES)]
  }
  const [payloadLength, offered] = await message('offer')
  const [offset, bytes] = await message('chunk')
  const [, ended] = await message('end')
  const [offer, trailer] = [decodeOffer(offered), decodeTrailer(ended)]
  if (!offer || !trailer || offset + bytes.length > payloadLength) {
    throw new DamagedFileError('its chunk does not say where it belongs')
  }
  return { offer, payloadLength, offset, bytes, trailer }
}

/** With no refusal, the chunk is on this node's disk, and so is its bundle if that is now whole. */
export async function takeChunk(
  partials: Partials,
  origin: Origin,
  { offer, payloadLength, offset, bytes, trailer }: CarriedChunk,
): Promise<{ refusal: Refusal | undefined; whole: boolean }> {
  let refused: (refusal: Refusal) => void = () => undefined
  const refusal = new Promise<Refusal>((resolve) => (refused = resolve))
  const partial = partials.open(origin, offer, payloadLength, refused)
  if (!partial) return { refusal: await refusal, whole: false }
  try {
    const { state } = partial
    if (partial.rangeCount >= LIMITS.rangesPerPartial && offset > partial.firstMissingByte) {
      return { refusal: SCATTERED, whole: false }
    }
    state.carried = true
    if (offset + bytes.length === payloadLength) state.crc32 = trailer.crc32
    const failure =
      (await partials.write(partial, offset, bytes)) ?? (await partials.makeDurable(partial))
    const { crc32 } = state
    if (failure || partial.missingBytes > 0 || crc32 === undefined) {
      return { refusal: failure, whole: false }
    }
    const refusal = await partials.complete(partial, origin, offer, { ...trailer, crc32 })
    return { refusal, whole: refusal === undefined }
  } finally {
    partials.leave(partial, false)
  }
}
