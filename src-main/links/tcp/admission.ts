import type { Eid } from '../../bundle/eid'
import type { LinkSettings, ListenerSettings } from '../../settings/schema'
import type { LinkContext } from '../common/context'
import { SessionRefusal } from '../session/session'
import { authenticationFailure, needsTls, type ClaimedIdentity } from './trust'

type Policy = Pick<ListenerSettings, 'admit' | 'requireTls'>

interface Verdict {
  readonly authenticated: boolean
  readonly admitted: boolean
  /** Set when an operator should see this neighbour. */
  readonly why: string | undefined
}

export function linksTo(context: LinkContext, node: Eid | undefined): LinkSettings[] {
  return context.links().flatMap(({ settings }) => (settings.node === node ? [settings] : []))
}

function judge(context: LinkContext, claim: ClaimedIdentity, policy: Policy): Verdict {
  const links = linksTo(context, claim.node)
  const failure = authenticationFailure(claim, links)
  const authenticated = failure === undefined
  if (!authenticated && (policy.requireTls || links.some(needsTls))) {
    return { authenticated, admitted: false, why: failure }
  }
  if (policy.admit === 'known' && links.length === 0) {
    const why = 'This listener admits known neighbours only. Add a link to admit this one.'
    return { authenticated, admitted: false, why }
  }
  return { authenticated, admitted: true, why: claim.credentials && failure }
}

/**
 * Admits or refuses a TCPCL neighbour, whichever end connected, and returns whether it is
 * authenticated. With `reportAs`, one that is refused or not paired is listed for the operator at
 * that address.
 */
export function admit(
  context: LinkContext,
  claim: ClaimedIdentity,
  policy: () => Policy,
  reportAs: { readonly address: string } | undefined,
): boolean | SessionRefusal {
  const { authenticated, admitted, why } = judge(context, claim, policy())
  if (reportAs !== undefined && why !== undefined) {
    const node = claim.node ?? null
    const fingerprint = claim.credentials?.fingerprint ?? null
    context.callers.note(
      { node, protocol: 'tcp', address: reportAs.address, fingerprint, why },
      () => judge(context, claim, policy()).why === undefined,
    )
  }
  return admitted || why === undefined ? authenticated : new SessionRefusal('contact-failure', why)
}
