import type { Bundle } from '../../bundle/bundle'
import type { Clock } from '../../bundle/clock'
import { FORMATS } from '../../formats'
import type { Channel } from '../../links/channel'
import type { LinkSettings } from '../../settings/schema'
import type { StoredBundle } from '../bundles/stored-bundle'
import type { AgentConfig } from '../common/config'
import type { TransferProgress } from '../retention/transfer-progress'
import type { Contacts } from '../routes/contacts'
import type { Obstacle } from '../routes/neighbours'
import { SMALLEST_FRAGMENT_BYTES, type Resumption } from '../routes/resumption'
import {
  cutsToFit,
  dropsFragments,
  largestBundleBytes,
  tooLarge,
  whyDropped,
  whyWhole,
} from '../routes/suitability'

const LARGEST_FRAGMENT_BYTES = 1024 * 1024
/** About the most fragments that a bundle is cut into so that its transfer can resume. */
const FRAGMENTS_TO_RESUME = 2048
/** Up to this size, a bundle is first tried whole before it is cut to be able to resume. */
const WORTH_A_TRY_BYTES = { line: 1024 * 1024, medium: 64 * 1024 * 1024 }

/** How a bundle is to cross one channel. With `chunks`, the link may divide what it is given. */
export type SendMethod =
  | { readonly kind: 'whole'; readonly chunks: boolean }
  | {
      readonly kind: 'fragments'
      readonly chunks: boolean
      readonly maxBundleBytes: number
      readonly maxPayloadBytes: number
    }
  | Obstacle

const WHOLE: SendMethod = { kind: 'whole', chunks: false }
const IN_CHUNKS: SendMethod = { kind: 'whole', chunks: true }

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

export interface SendMethodNeeds {
  readonly clock: Pick<Clock, 'nowMs'>
  readonly config: Pick<AgentConfig, 'settings'>
  readonly contacts: Pick<Contacts, 'current'>
  readonly resumption: Pick<Resumption, 'byChunks' | 'byFragments'>
  readonly progress: Pick<TransferProgress, 'fragmentsInFlight'>
}

export function chooseSendMethod(
  { resumption, progress, contacts, clock, config }: SendMethodNeeds,
  stored: StoredBundle,
  { bundle, sizeBytes }: { bundle: Bundle; sizeBytes: number },
  channel: Channel,
  link: LinkSettings | undefined,
): SendMethod {
  const { notes } = stored
  const linkBytes = largestBundleBytes(link)
  const maxBundleBytes = Math.min(channel.maxBundleBytes, linkBytes)
  const fits = sizeBytes <= maxBundleBytes
  const begun = (notes?.forwarded?.length ?? 0) > 0 || progress.fragmentsInFlight.has(stored)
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
  const why = whyNotCut(bundle, notes?.custody && config.settings.nodeId, link, resumes)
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
