import { firstRule } from '../../bundle/eid-pattern'
import type { ReceiveRule, SendRule } from '../../settings/schema'
import type { SupersedingNote } from '../../store/metadata'
import type { Agent } from '../agent'
import { isRecord, type Held } from '../held'
import { honours, memberOf, noteOfRule, streamKey } from './matching'
import { Stream } from './stream'

export interface Effect {
  matchingBundles: number
  supersededBundles: number
  supersededBytes: number
}

function isSupersedable(agent: Agent, held: Held): boolean {
  const waiting = held.state === 'queued' || held.state === 'parked'
  const pinned = held.notes?.custody !== undefined || held.notes?.via !== undefined
  return waiting && !pinned && !isRecord(held) && !agent.progress.hasBegun(held)
}

/** Replays the queue in arrival order, giving each matching bundle the block that `noteOf` says. */
async function rehearse(
  agent: Agent,
  matches: (held: Held) => boolean,
  noteOf: (held: Held) => SupersedingNote | undefined,
): Promise<Effect> {
  const effect = { matchingBundles: 0, supersededBundles: 0, supersededBytes: 0 }
  const streams = new Map<string, Stream<Held>>()
  await agent.tasks.inTurns(agent.holdings.all.toArray(), (held) => {
    if (isRecord(held) || !matches(held)) return
    effect.matchingBundles++
    const note = isSupersedable(agent, held) ? noteOf(held) : undefined
    if (!note) return
    const key = streamKey(held.header, note)
    const stream = streams.get(key) ?? new Stream<Held>()
    const member = memberOf(held, note)
    streams.set(key, stream)
    stream.add(member)
    for (const obsolete of member.fragment ? [] : stream.obsoletedBy(member)) {
      stream.delete(obsolete)
      effect.supersededBundles++
      effect.supersededBytes += obsolete.sizeBytes
    }
  })
  return effect
}

export function previewSendRule(agent: Agent, rule: SendRule): Promise<Effect> {
  const note = noteOfRule(rule)
  const matches = ({ header }: Held): boolean =>
    header.from === '' && firstRule([rule], header) === rule
  return rehearse(agent, matches, (held) => held.notes?.superseding ?? note)
}

export function previewReceiveRule(agent: Agent, rule: ReceiveRule): Promise<Effect> {
  const matches = ({ header }: Held): boolean =>
    header.from !== '' && firstRule([rule], header) === rule
  return rehearse(agent, matches, ({ notes }) =>
    notes?.superseding && honours(rule.action, notes.superseding) ? notes.superseding : undefined,
  )
}

/**
 * Thins the node's own backlog by the send rules. Those bundles were made without a block and leave
 * without one, so only this node supersedes them.
 */
export async function applySendRules(agent: Agent): Promise<Effect> {
  const { settings, retention, superseding, tasks, holdings } = agent
  const matched: Held[] = []
  await tasks.inTurns(holdings.all.toArray(), (held) => {
    if (held.header.from !== '' || held.notes?.superseding || !isSupersedable(agent, held)) return
    const rule = firstRule(settings.superseding.send, held.header)
    if (!rule) return
    matched.push(held)
    retention.annotate(held, { superseding: noteOfRule(rule) })
    superseding.arrived(held)
  })
  const gone = matched.filter((held) => held.state === 'gone')
  return {
    matchingBundles: matched.length,
    supersededBundles: gone.length,
    supersededBytes: gone.reduce((sum, held) => sum + held.sizeBytes, 0),
  }
}
