import type { Agent } from '../../agent/agent'
import type { Eid } from '../../bundle/eid'
import type { LinkStatus } from '../../links/contract'
import type { Contact, LinkRow, Severity } from '../contract'
import type { Services } from './services'

export function contactWith({ contacts, clock }: Agent, node: Eid): Contact | undefined {
  return contacts.current(node) ?? contacts.schedule.next(node, clock.nowMs())
}

function severityOf({ state }: LinkStatus, planned: LinkRow['planned']): Severity {
  if (state === 'paused') return 'off'
  if (state === 'up') return 'normal'
  return planned === 'open' ? 'serious' : 'standby'
}

export function linkRows({ agent, links, meter }: Services): LinkRow[] {
  const { contacts, forwarding, routing } = agent
  return links.statuses().map((status) => {
    const { name, node } = status
    const open =
      contacts.current(node) !== undefined ||
      contacts.schedule.receiving(node, agent.clock.nowMs()) !== undefined
    const planned = contacts.covers(node) ? (open ? 'open' : 'closed') : null
    const outlets =
      forwarding.neighbours.get(node)?.outlets.filter((it) => (it.link ?? name) === name) ?? []
    return {
      ...status,
      ...meter.ratesOf(name),
      settings: (status.configured && routing.linkNamed(name)) || null,
      severity: severityOf(status, planned),
      planned,
      contact: contactWith(agent, node) ?? null,
      queuedBundles: outlets.reduce((sum, it) => sum + it.bundles, 0),
      queuedBytes: outlets.reduce((sum, it) => sum + it.bytes, 0),
    }
  })
}
