import type { Bundle } from '../../bundle/bundle'
import { FORMATS } from '../../formats'
import type { Channel } from '../../links/channel'
import type { LinkSettings } from '../../settings/schema'
import type { Agent } from '../agent'
import type { Held } from '../held'
import type { Obstacle } from './neighbour'
import {
  cutsToFit,
  dropsFragments,
  largestBundleBytes,
  tooLarge,
  whyDropped,
  whyWhole,
} from './suitability'

const LARGEST_FRAGMENT_BYTES = 1024 * 1024
/** For a neighbour that can resume only by fragments: the least size, and about the most of them. */
export const SMALLEST_FRAGMENT_BYTES = 8 * 1024
const FRAGMENTS_TO_RESUME = 2048
/** Up to here a bundle goes whole to such a neighbour, until that has failed once. */
const WORTH_A_TRY_BYTES = { line: 1024 * 1024, medium: 64 * 1024 * 1024 }

/** How a bundle is to cross one channel. With `chunks`, the link may divide what it is given. */
export type Carriage =
  | { readonly kind: 'whole'; readonly chunks: boolean }
  | {
      readonly kind: 'fragments'
      readonly chunks: boolean
      readonly maxBundleBytes: number
      readonly maxPayloadBytes: number
    }
  | Obstacle

const WHOLE: Carriage = { kind: 'whole', chunks: false }
const IN_CHUNKS: Carriage = { kind: 'whole', chunks: true }

/** It follows from the payload's length alone, so that a repeat is cut the same way. */
function resumableBytes(payloadLength: number): number {
  const bytes = 2 ** Math.ceil(Math.log2(payloadLength / FRAGMENTS_TO_RESUME))
  return Math.min(LARGEST_FRAGMENT_BYTES, Math.max(SMALLEST_FRAGMENT_BYTES, bytes))
}

function whyNotCut(
  bundle: Bundle,
  custodian: string | undefined,
  link: LinkSettings | undefined,
  resumes: boolean,
): string | undefined {
  if (bundle.payload.length < 2 || !FORMATS[bundle.format].mayFragment(bundle, custodian)) {
    return whyWhole(bundle.format, bundle.custodyTag !== undefined)
  }
  if (dropsFragments(link, bundle.format)) return whyDropped(link, bundle.format)
  return resumes || cutsToFit(link)
    ? undefined
    : 'the neighbour is not known to take fragments (set maxBundleBytes on the link if it does)'
}

export function carriageOf(
  { resumption, fragmentation, contacts, clock, settings }: Agent,
  held: Held,
  { bundle, sizeBytes }: { bundle: Bundle; sizeBytes: number },
  channel: Channel,
  link: LinkSettings | undefined,
): Carriage {
  const { notes } = held
  const linkBytes = largestBundleBytes(link)
  const maxBundleBytes = Math.min(channel.maxBundleBytes, linkBytes)
  const fits = sizeBytes <= maxBundleBytes
  const begun = (notes?.forwarded?.length ?? 0) > 0 || fragmentation.isUnderWay(held)
  const carried = channel.protocol === 'folder'
  const chunks =
    resumption.byChunks(channel.node, link, channel) ||
    (carried && (notes?.progress?.bookmark?.carriedBytes ?? 0) > 0)
  if (chunks && !begun && sizeBytes <= linkBytes) return IN_CHUNKS
  const contact = contacts.current(channel.node)
  if (fits && !begun && !contact && sizeBytes <= SMALLEST_FRAGMENT_BYTES) return WHOLE

  const resumes = resumption.byFragments(channel.node, link, bundle.format, channel)
  const rate = Math.min(contact?.bytesPerSecond ?? Infinity, link?.bytesPerSecond ?? Infinity)
  const inTime = !contact || sizeBytes <= (rate * (contact.endMs - clock.nowMs())) / 1000
  const why = whyNotCut(bundle, notes?.custody && settings.nodeId, link, resumes)
  if (why === undefined) {
    const { length } = bundle.payload
    const maxPayloadBytes = resumes && !chunks ? resumableBytes(length) : LARGEST_FRAGMENT_BYTES
    const tryBytes = Math.min(rate, WORTH_A_TRY_BYTES[carried ? 'medium' : 'line'])
    const risky = !inTime || length > tryBytes || (notes?.progress?.failures ?? 0) > 0
    // RFC 9171 §5.8: no fragment has the whole payload.
    if (!fits || begun || (resumes && risky && length > maxPayloadBytes)) {
      return { kind: 'fragments', chunks: chunks && !carried, maxBundleBytes, maxPayloadBytes }
    }
  }
  if (sizeBytes > linkBytes)
    return { kind: 'unsuitable', message: tooLarge(sizeBytes, linkBytes, why) }
  if (chunks) return IN_CHUNKS
  if (!fits && carried && link?.resume !== false) {
    // No medium of this size could take it whole. Under custody, nothing is lost by trying chunks.
    if (notes?.custody) return IN_CHUNKS
    const message = `${tooLarge(sizeBytes, maxBundleBytes, why)}. It goes in chunks once the medium has been to ${channel.node}, if that node is up to date`
    return { kind: 'unsuitable', message }
  }
  if (!fits) return { kind: 'unsuitable', message: tooLarge(sizeBytes, maxBundleBytes, why) }
  if (inTime) return WHOLE
  const message = `it does not fit in what is left of this contact${why ? `, and ${why}` : ''}`
  return { kind: 'unsuitable', message, passing: true }
}
