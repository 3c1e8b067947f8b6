import { BundleFlag, type Bundle, type FormatName } from '../../bundle/bundle'
import { NULL_EID, nodeOf } from '../../bundle/eid'
import { PEERS } from '../../bundle/peers'
import { FORMATS } from '../../formats'
import type { LinkSettings } from '../../settings/schema'
import { has, type Held } from '../held'
import { isOurs } from '../private-blocks'

export function dropsFragments(link: LinkSettings | undefined, format: FormatName): boolean {
  return link?.peer !== undefined && PEERS[link.peer].dropsFragmentsOf.includes(format)
}

/** Whether an operator has said enough of a link for this node to cut bundles to fit it. */
export function cutsToFit(link: LinkSettings | undefined): boolean {
  return link?.maxBundleBytes !== undefined || link?.peer !== undefined || link?.protocol === 'udp'
}

export function largestBundleBytes(link: LinkSettings | undefined): number {
  if (link?.maxBundleBytes !== undefined) return link.maxBundleBytes
  return link?.protocol === 'udp' && link.peer ? PEERS[link.peer].datagramBytes : Infinity
}

/** For a fragment, or a bundle about to be cut: leaves out what its destination could not join. */
export function joinable(
  bundle: Bundle,
  link: LinkSettings | undefined,
  supersedingType: number,
): Bundle {
  if (!link?.peer || !PEERS[link.peer].joinsOnlyKnownBlocks) return bundle
  if (nodeOf(bundle.primary.destination) !== link.node) return bundle
  return { ...bundle, blocks: bundle.blocks.filter((block) => !isOurs(block, supersedingType)) }
}

/** Why a link must not carry a bundle, whatever its size. A neighbour would drop it unseen. */
export function mismatch(held: Held, link: LinkSettings | undefined): string | undefined {
  if (!link) return undefined
  const { format, source, destination, reportTo, from } = held.flow
  const cameBack =
    link.node === from &&
    FORMATS[format].abilities.returnsOnFailure &&
    held.notes?.via === undefined &&
    nodeOf(destination) !== from
  if (cameBack) return `its only route leads back to ${from}, which sent it here`
  if (!link.peer) return undefined
  const { label, formats, ipnOnly } = PEERS[link.peer]
  if (!formats.includes(format)) return `${label} on link ${link.name} does not read ${format}`
  if (has(held.flow, BundleFlag.fragment) && dropsFragments(link, format)) {
    return `${label} on link ${link.name} drops ${format} fragments`
  }
  const foreign =
    ipnOnly &&
    [source, destination, reportTo].find((eid) => eid !== NULL_EID && !eid.startsWith('ipn:'))
  return foreign
    ? `${label} on link ${link.name} takes only ipn endpoints, not ${foreign}`
    : undefined
}
