import type { Agent } from '../../agent/agent'
import {
  applySendRules,
  previewReceiveRule,
  previewSendRule,
} from '../../agent/superseding/backlog-rules'
import { LIMITS } from '../../bundle/limits'
import { uintToJson } from '../../bundle/uint'
import { formatSupersedingRule } from '../../settings/superseding-rule'
import type { StreamRow } from '../contract'
import { counted, done, refuse, synced, type HandlersOf, type Services } from './services'

function streamRow({ superseding }: Agent, key: string): StreamRow[] {
  const stream = superseding.streams.get(key)
  const saving = superseding.savings.byStream.get(key)
  const newest = stream?.newest()?.item
  const ends = newest?.header ?? saving
  const note = newest?.notes?.superseding ?? saving?.note
  if (!ends || !note) return []
  const row = {
    source: ends.source,
    destination: ends.destination,
    cookie: note.cookie === undefined ? null : uintToJson(note.cookie),
    rule: formatSupersedingRule(note.rule),
    signed: note.signature === 'valid',
    keptBundles: stream?.size ?? 0,
    keptBytes: stream?.bytes ?? 0,
    savedBundles: saving?.bundles ?? 0,
    savedBytes: saving?.bytes ?? 0,
  }
  return [row]
}

export function supersedingHandlers(services: Services): HandlersOf<'superseding.'> {
  const { agent } = services
  return {
    'superseding.streams'() {
      const { savings, streams } = agent.superseding
      const keys = new Set(savings.byStream.keys())
      for (const key of streams.keys()) if (keys.add(key).size >= LIMITS.pageRows) break
      return [...keys].flatMap((key) => streamRow(agent, key))
    },

    'superseding.preview'({ send, receive }) {
      if (send && !receive) return previewSendRule(agent, send)
      if (receive && !send) return previewReceiveRule(agent, receive)
      return refuse('invalid', 'Give either a send rule or a receive rule.', 'send')
    },

    async 'superseding.applyToQueue'() {
      const effect = await applySendRules(agent)
      await synced(services)
      done(
        services,
        `Applied the send rules to the queue, superseding ${counted(effect.supersededBundles, 'bundle')}.`,
      )
      return effect
    },
  }
}
