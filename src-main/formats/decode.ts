import type { Bundle } from '../bundle/bundle'
import { Fault } from '../bundle/fault'
import { LIMITS } from '../bundle/limits'
import {
  NO_BYTES,
  readPayload,
  slicePayload,
  type Eventually,
  type Frame,
  type Payload,
  type StreamedBytes,
} from '../bundle/payload'
import { BundleParser, envelopeTooLarge, type BeforePayload } from './common/parser'
import { detectCodec } from './detect'
import type { Decoded, Undecodable } from './format'
import { attempt, faultOf, Reader } from './wire/reader'

/** Enough for the blocks before nearly every payload. */
const FIRST_READ_BYTES = 4096

function checked(
  parser: BundleParser,
  bundle: Bundle,
  frame: Frame,
): Eventually<Decoded | Undecodable> {
  const outcome = parser.checkPayloadCrc(frame.payload)
  if (outcome === undefined) return { bundle, frame }
  if (outcome instanceof Fault) return parser.undecodable(outcome)
  return outcome.then((fault) => (fault ? parser.undecodable(fault) : { bundle, frame }))
}

function decodeInMemory(bytes: Uint8Array): Eventually<Decoded | Undecodable> {
  const codec = detectCodec(bytes)
  if (codec instanceof Fault) return { fault: codec, salvaged: undefined }
  const parser = new BundleParser(codec)
  try {
    const reader = new Reader(bytes)
    const opening = parser.readOpening(reader)
    const head = reader.since(0)
    const payload = reader.take(opening.payloadLength, 'payload')
    const tail = reader.remaining === 0 ? NO_BYTES : bytes.subarray(reader.at)
    return checked(parser, parser.readClosing(reader, opening, payload), { head, payload, tail })
  } catch (error) {
    return parser.undecodable(faultOf(error))
  }
}

interface Opened {
  readonly parser: BundleParser
  readonly opening: BeforePayload
  readonly head: Uint8Array
}

async function openStreamed(
  bytes: StreamedBytes,
  windowBytes: number,
): Promise<Opened | Undecodable> {
  const window = await readPayload(bytes, 0, windowBytes)
  const codec = detectCodec(window)
  if (codec instanceof Fault) return { fault: codec, salvaged: undefined }
  const parser = new BundleParser(codec)
  const opening = attempt(() => parser.readOpening(new Reader(window)))
  if (!(opening instanceof Fault)) {
    return { parser, opening, head: window.subarray(0, opening.payloadOffset) }
  }
  if (window.length === bytes.length) return parser.undecodable(opening)
  // Too few bytes can also mislead format detection, so any fault is retried with a longer read.
  if (windowBytes < LIMITS.envelopeBytes) return openStreamed(bytes, LIMITS.envelopeBytes)
  return parser.undecodable(opening.code === 'truncated' ? envelopeTooLarge() : opening)
}

async function decodeStreamed(bytes: StreamedBytes): Promise<Decoded | Undecodable> {
  const opened = await openStreamed(bytes, FIRST_READ_BYTES)
  if ('fault' in opened) return opened
  const { parser, opening, head } = opened
  const tailOffset = head.length + opening.payloadLength
  const tailLength = bytes.length - tailOffset
  if (tailLength < 0) {
    const message = `The payload at byte ${head.length} is cut short: ${-tailLength} bytes are missing.`
    return parser.undecodable(new Fault('truncated', message, 'payload', head.length))
  }
  if (head.length + tailLength > LIMITS.envelopeBytes) return parser.undecodable(envelopeTooLarge())
  const tail = await readPayload(bytes, tailOffset, tailLength)
  const payload = slicePayload(bytes, head.length, opening.payloadLength)
  const bundle = attempt(() => parser.readClosing(new Reader(tail, tailOffset), opening, payload))
  return bundle instanceof Fault
    ? parser.undecodable(bundle)
    : checked(parser, bundle, { head, payload, tail })
}

function decodeFrame(frame: Frame): Eventually<Decoded | Undecodable> {
  const codec = detectCodec(frame.head)
  if (codec instanceof Fault) return { fault: codec, salvaged: undefined }
  const parser = new BundleParser(codec)
  const bundle = attempt(() => parser.readFrame(frame))
  return bundle instanceof Fault ? parser.undecodable(bundle) : checked(parser, bundle, frame)
}

/**
 * Reads a bundle of any format and checks every CRC. The result is made of views of `bytes`, and
 * is synchronous when they are in memory.
 */
export function decodeBundle(bytes: Payload | Frame): Eventually<Decoded | Undecodable> {
  if (bytes instanceof Uint8Array) return decodeInMemory(bytes)
  return 'head' in bytes ? decodeFrame(bytes) : decodeStreamed(bytes)
}

/** Reads the blocks before the payload, from the first bytes of a bundle that is still arriving. */
export function previewBundle(start: Uint8Array): { bundle: Bundle; headBytes: number } | Fault {
  const codec = detectCodec(start)
  if (codec instanceof Fault) return codec
  return attempt(() => new BundleParser(codec).readPreview(new Reader(start)))
}
