import { nodeOf, parseEid, NULL_EID, type Eid } from '../../bundle/eid'
import { Fault } from '../../bundle/fault'
import type { LinkSettings } from '../../settings/schema'
import { sameFingerprint } from './certificate'

/** A certificate whose key the neighbour has proved that it holds. */
export interface PeerCertificate {
  readonly fingerprint: string
  readonly nodeIds: readonly Eid[]
  /** It chains to a trusted authority. */
  readonly vouchedFor: boolean
}

/** Who a neighbour says it is, and what it has to show for it. */
export interface ClaimedIdentity {
  readonly node: Eid | undefined
  readonly credentials: PeerCertificate | undefined
}

/** IBR-DTN announces `dtn://name`, and TCPCLv3 allows any endpoint of the node. */
export function announcedNode(text: string): Eid | undefined {
  const eid = parseEid(text)
  return eid instanceof Fault || eid === NULL_EID ? undefined : nodeOf(eid)
}

export function needsTls(link: LinkSettings): boolean {
  return link.requireTls || link.fingerprint !== undefined
}

/**
 * Why the claimed node ID is not authenticated and how to fix that, or undefined if it is. `links`
 * are the links to that node.
 */
export function authenticationFailure(
  { node, credentials }: ClaimedIdentity,
  links: readonly LinkSettings[],
): string | undefined {
  if (credentials === undefined) {
    return 'The neighbour showed no certificate, and TLS is required. Have its operator require TLS on the link to this node.'
  }
  const { fingerprint, nodeIds, vouchedFor } = credentials
  if (node === undefined || !nodeIds.includes(node)) {
    return `The neighbour's certificate does not name the node ID that it claims (${node ?? 'none'}). It needs one that does.`
  }
  const pins = links.flatMap((link) => link.fingerprint ?? [])
  if (vouchedFor || pins.some((pin) => sameFingerprint(pin, fingerprint))) return undefined
  const mend = "Compare it with the one in the neighbour's console, and pair if they match."
  return pins.length > 0
    ? `The neighbour's fingerprint is ${fingerprint}, which is not the paired one. It has a new key, or someone else is using its node ID. ${mend}`
    : `The neighbour is not paired yet. Its fingerprint is ${fingerprint}. ${mend}`
}
