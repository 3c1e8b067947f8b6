import { inspect } from 'node:util'
import { Decoder } from 'cbor-x'
import { readPayload, type Payload } from '../../bundle/payload'
import type { Preview } from '../contract'
import { toBase64 } from './services'

const TEXT_BYTES = 64 * 1024
const IMAGE_BYTES = 8 * 1024 * 1024

/** Raster formats only: SVG can carry scripts, so it shows as text. */
const IMAGES = [
  ['image/png', /^89504e470d0a1a0a/],
  ['image/jpeg', /^ffd8ff/],
  ['image/gif', /^474946383[79]61/],
  ['image/webp', /^52494646.{8}57454250/],
] as const

const cbor = new Decoder({ useRecords: false, mapsAsObjects: false })

/** Each reader throws on bytes that are not of its kind, which here only means "try the next". */
function attempt(read: () => string): string | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}

function asText(bytes: Uint8Array, truncated: boolean): string | undefined {
  const text = attempt(() =>
    new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: truncated }),
  )
  return text === undefined || /[^\P{Cc}\t\n\r]/u.test(text) ? undefined : text
}

function isCborContainer([first = 0]: Uint8Array): boolean {
  return first >= 0x80 && first <= 0xbf
}

export async function previewOf(payload: Payload): Promise<Preview> {
  const start = await readPayload(payload, 0, TEXT_BYTES)
  const truncated = payload.length > start.length
  const signature = Buffer.from(start.subarray(0, 12)).toString('hex')
  const [mediaType] = IMAGES.find(([, pattern]) => pattern.test(signature)) ?? []
  if (mediaType && payload.length <= IMAGE_BYTES) {
    const base64 = toBase64(await readPayload(payload, 0, payload.length))
    return { kind: 'image', mediaType, base64, truncated: false }
  }
  const text = asText(start, truncated)
  if (text !== undefined) {
    // Long integers would be rounded by parsing, so such JSON is shown as it came.
    const tidy = !truncated && /^\s*[[{]/.test(text) && !/\d{16}/.test(text)
    const json = tidy
      ? attempt(() => JSON.stringify(JSON.parse(text), null, 2).slice(0, 4 * TEXT_BYTES))
      : undefined
    return json === undefined
      ? { kind: 'text', text, truncated }
      : { kind: 'json', text: json, truncated }
  }
  const shown =
    !truncated && isCborContainer(start)
      ? attempt(() =>
          inspect(cbor.decode(start), { depth: 8, maxArrayLength: 200, breakLength: 80 }),
        )
      : undefined
  return shown === undefined
    ? { kind: 'binary', truncated }
    : { kind: 'cbor', text: shown, truncated }
}
