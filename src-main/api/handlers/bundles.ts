import { pairsOf } from '../../bundle/ranges'
import { has, type Held } from '../../agent/held'
import { Reason } from '../../bundle/admin-record'
import { BundleFlag } from '../../bundle/bundle'
import { orThrow } from '../../bundle/fault'
import { wholeId } from '../../bundle/identity'
import { readPayload, type Frame } from '../../bundle/payload'
import { inspectBundle } from '../../formats/inspect'
import type { BundleDetail, ParsedInputOf } from '../contract'
import { Arriving } from './arriving'
import { rowOf } from './bundle-rows'
import { findAll, findPage, testFor } from './bundle-search'
import { previewOf } from './payload-preview'
import { previewSend, send } from './sending'
import { counted, done, refuse, synced, toBase64, type HandlersOf, type Services } from './services'
import { Waiting } from './waiting'

const SCANNED_PER_CALL = 50_000

export function heldOrRefuse({ agent }: Services, id: string): Held {
  const held = agent.holdings.find(id)
  if (held) return held
  const message = agent.holdings.fragments.has(id)
    ? `This node has only fragments of ${id}.`
    : `This node does not hold ${id}. Its timeline says what became of it.`
  return refuse('not-found', message, 'id')
}

export async function frameOf({ agent }: Services, held: Held): Promise<Frame> {
  const [frame] = await agent.contents.frames([held])
  return orThrow(frame ?? refuse('unavailable', 'The store gave no answer.'))
}

async function partOf(
  { head, payload, tail }: Frame,
  offset: number,
  length: number,
): Promise<Buffer> {
  const parts: Uint8Array[] = []
  let start = 0
  for (const part of [head, payload, tail]) {
    const from = Math.max(0, offset - start)
    parts.push(await readPayload(part, from, offset + length - start - from))
    start += part.length
  }
  return Buffer.concat(parts)
}

function coverageOf({ agent }: Services, held: Held): BundleDetail['coverage'] {
  const assembly = held.state === 'reassembling' ? agent.reassembly.assemblyOf(held) : undefined
  if (assembly) {
    return {
      kind: 'received',
      totalLength: assembly.totalLength,
      ranges: pairsOf(assembly.covered),
    }
  }
  const forwarded = held.state === 'awaiting-signal' ? undefined : held.notes?.forwarded
  if (!forwarded?.length) return null
  return { kind: 'forwarded', totalLength: held.extent, ranges: pairsOf(forwarded) }
}

/** A whole bundle's ID also finds the first of its fragments. */
function find({ agent }: Services, id: string): Held | undefined {
  const { holdings, reassembly } = agent
  return (
    holdings.find(id) ??
    reassembly.assembliesOf(id)[0]?.needed()[0] ??
    holdings.fragments.get(id)?.oldest
  )
}

/** An ID also selects the fragments and copies of that bundle, and so does a row. */
async function select(
  services: Services,
  { ids, filter }: ParsedInputOf<'bundles.cancel'>,
): Promise<Held[]> {
  const { agent } = services
  const { holdings } = agent
  if ((ids === undefined) === (filter === undefined))
    refuse('invalid', 'Give either ids or a filter.', 'ids')
  const wanted = new Set(ids)
  const simple = [...wanted].every((id) => {
    const held = holdings.find(id)
    return held && held.state !== 'inbox' && held.notes?.via === undefined
  })
  if (ids && simple) return [...wanted].map((id) => heldOrRefuse(services, id))
  const rows = await findAll(agent, new Waiting(services), filter ?? {})
  const all = rows.flatMap((held) => [...(holdings.fragmentsWith(held)?.parts ?? [held])])
  if (filter) return all
  const found = all.filter((held) => wanted.has(held.id) || wanted.has(wholeId(held.id)))
  const present = new Set(found.flatMap((held) => [held.id, wholeId(held.id)]))
  const missing = [...wanted].find((id) => !present.has(id))
  if (missing === undefined) return found
  return refuse(
    'not-found',
    `This node does not hold ${missing}. Its timeline says what became of it.`,
    'ids',
  )
}

/** As the list counts them, with the fragments of one bundle as one. */
function countOf(bundles: readonly Held[]): number {
  const fragments = bundles.filter(({ header }) => has(header, BundleFlag.fragment))
  return bundles.length - fragments.length + new Set(fragments.map(({ id }) => wholeId(id))).size
}

export function bundleHandlers(services: Services): HandlersOf<'bundles.'> {
  const { agent, links, partials } = services
  const isWaiting = (held: Held): boolean => held.state !== 'gone' && held.state !== 'inbox'
  return {
    async 'bundles.list'(query) {
      const waiting = new Waiting(services)
      const { total, rows } = await findPage(agent, waiting, query)
      return { total, rows: rows.filter(isWaiting).map((held) => rowOf(agent, waiting, held)) }
    },

    'bundles.scan'({ filter, after, limit }) {
      const waiting = new Waiting(services)
      const test = testFor(agent, waiting, filter)
      const rows = []
      let scanned = 0
      for (const held of agent.holdings.all.from((it) => it.serial >= after)) {
        if (rows.length >= Math.max(1, limit) || ++scanned > SCANNED_PER_CALL)
          return { rows, next: held.serial }
        if (test(held)) rows.push(rowOf(agent, waiting, held))
      }
      const arriving = waiting.arriving.filter((it) => it.serial >= after && test(it))
      const room = Math.max(1, limit) - rows.length
      rows.push(...arriving.slice(0, room).map((it) => rowOf(agent, waiting, it)))
      return { rows, next: arriving[room]?.serial ?? null }
    },

    async 'bundles.get'({ id }) {
      const held = find(services, id)
      if (!held) return null
      const [frame] = await agent.contents.frames([held])
      if (!frame || held.state === 'gone') return null
      const { payload } = orThrow(frame)
      const options = {
        digest: payload instanceof Uint8Array,
        supersedingType: agent.settings.superseding.blockType,
      }
      const inspection = orThrow(await inspectBundle(orThrow(frame), options))
      return {
        row: isWaiting(held) ? rowOf(agent, new Waiting(services), held) : null,
        inspection,
        fileName: held.notes?.fileName ?? null,
        coverage: coverageOf(services, held),
      }
    },

    'bundles.row'({ id }) {
      const waiting = new Waiting(services)
      const held = find(services, id) ?? waiting.arriving.find((it) => it.id === id)
      return held && isWaiting(held) ? rowOf(agent, waiting, held) : null
    },

    async 'bundles.bytes'({ id, offset, length }) {
      const frame = await frameOf(services, find(services, id) ?? heldOrRefuse(services, id))
      return { base64: toBase64(await partOf(frame, offset, length)) }
    },

    async 'bundles.preview'({ id }) {
      return previewOf((await frameOf(services, heldOrRefuse(services, id))).payload)
    },

    'bundles.send'({ text, base64, ...options }) {
      if ((text === undefined) === (base64 === undefined))
        refuse('invalid', 'Give the payload as either text or base64.', 'text')
      return send(services, options, [
        text === undefined ? Buffer.from(base64 ?? '', 'base64') : Buffer.from(text),
      ])
    },

    'bundles.previewSend': (input) => previewSend(services, input),

    async 'bundles.cancel'(selection) {
      const cancelled: Held[] = []
      await agent.tasks.inTurns(await select(services, selection), (held) => {
        if (held instanceof Arriving) {
          if (partials.discard(held.id)) cancelled.push(held)
        } else if (isWaiting(held)) {
          if (held.state === 'reassembling') partials.discard(wholeId(held.id))
          agent.retention.delete(held, Reason.cancelled)
          cancelled.push(held)
        }
      })
      const count = countOf(cancelled)
      await synced(services)
      done(
        services,
        `Cancelled ${selection.ids?.length === 1 ? selection.ids[0] : counted(count, 'bundle')}.`,
      )
      return { count }
    },

    async 'bundles.retry'(selection) {
      const bundles = await select(services, selection)
      const nodes = new Set<string>()
      await agent.tasks.inTurns(bundles, (held) => {
        agent.dispatch.retry(held)
        const node = held instanceof Arriving ? held.header.from : held.outlet?.neighbour.node
        if (node !== undefined) nodes.add(node)
      })
      for (const { name, node } of agent.settings.links) if (nodes.has(node)) links.redial(name)
      const count = countOf(bundles)
      done(services, `Retried ${counted(count, 'bundle')}.`)
      return { count }
    },
  }
}
