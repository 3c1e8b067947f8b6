import Papa from 'papaparse'
import type { z } from 'zod'
import { orThrow } from '../../bundle/fault'
import { chunksOf, chunksOfFrame, frameLength } from '../../bundle/payload'
import { safeFileName } from '../../folders/safe-name'
import { writePlan } from '../../routing/plans/write'
import type { downloadSchema } from '../contract/transport'
import type { DownloadStream } from '../node-api'
import { rowOf } from './bundle-rows'
import { findAll, type Filter } from './bundle-search'
import { frameOf, heldOrRefuse } from './bundles'
import { journeysOf, latestIds } from './history'
import type { Services } from './services'
import { Waiting } from './waiting'

type Request = z.output<typeof downloadSchema>

const ROWS_PER_CHUNK = 1000
const JOURNEYS_EXPORTED = 100_000
const PLAN_FILES = { ionrc: 'contacts.ionrc', 'hdtn-json': 'contacts.json', csv: 'contacts.csv' }
/** Papa's own pattern misses a formula after a space or before a line break. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@])/

function csv(rows: readonly unknown[][]): Uint8Array {
  return Buffer.from(
    rows.length > 0 ? `${Papa.unparse([...rows], { escapeFormulae: FORMULA })}\r\n` : '',
  )
}

/** The byte-order mark tells a spreadsheet that the text is UTF-8. */
function header(names: string): Uint8Array {
  return Buffer.from(`\ufeff${names}\r\n`)
}

function iso(timeMs: number): string {
  return new Date(timeMs).toISOString()
}

async function* bundlesCsv(services: Services, filter: Filter): AsyncGenerator<Uint8Array> {
  const { agent } = services
  yield header(
    'id,format,source,destination,sizeBytes,priority,place,received,expires,custody,fileName,waitingFor',
  )
  const waiting = new Waiting(services)
  const bundles = await findAll(agent, waiting, filter)
  for (let at = 0; at < bundles.length; at += ROWS_PER_CHUNK) {
    const present = bundles.slice(at, at + ROWS_PER_CHUNK).filter((held) => held.state !== 'gone')
    yield csv(
      present
        .map((held) => rowOf(agent, waiting, held))
        .map((it) => [
          ...[it.id, it.format, it.source, it.destination, it.sizeBytes, it.priority, it.place],
          ...[iso(it.receivedAtMs), iso(it.expiresAtMs), it.custody, it.fileName, it.waitingFor],
        ]),
    )
    await agent.tasks.nextTurn()
  }
}

async function* timelinesCsv(
  services: Services,
  filter: Extract<Request, { kind: 'timelines-csv' }>,
): AsyncGenerator<Uint8Array> {
  yield header('id,destination,outcome,time,clock,event,node,peer,reason')
  const ids = await latestIds(
    services,
    { ...filter, limit: JOURNEYS_EXPORTED },
    4 * JOURNEYS_EXPORTED,
  )
  for (let at = 0; at < ids.length; at += ROWS_PER_CHUNK) {
    const journeys = await journeysOf(services, ids.slice(at, at + ROWS_PER_CHUNK))
    yield csv(
      journeys.flatMap(({ destination, outcome, entries }) =>
        entries.map((it) => [
          it.bundleId,
          destination,
          outcome,
          it.time,
          it.clock,
          it.event,
          it.node,
          it.peer,
          it.reason,
        ]),
      ),
    )
  }
}

export async function download(services: Services, request: Request): Promise<DownloadStream> {
  const { agent } = services
  switch (request.kind) {
    case 'bundles-csv':
      return {
        fileName: 'bundles.csv',
        sizeBytes: undefined,
        chunks: bundlesCsv(services, request.filter),
      }
    case 'timelines-csv':
      return {
        fileName: 'timelines.csv',
        sizeBytes: undefined,
        chunks: timelinesCsv(services, request),
      }
    case 'plan': {
      const bytes = Buffer.from(
        orThrow(writePlan(agent.contacts.plan, request.format, agent.clock.nowMs())),
      )
      return {
        fileName: PLAN_FILES[request.format],
        sizeBytes: bytes.length,
        chunks: chunksOf(bytes),
      }
    }
    case 'payload':
    case 'bundle': {
      const held = heldOrRefuse(services, request.id)
      const frame = await frameOf(services, held)
      if (request.kind === 'bundle') {
        return {
          fileName: `${safeFileName(undefined, held.id)}.bundle`,
          sizeBytes: frameLength(frame),
          chunks: chunksOfFrame(frame),
        }
      }
      return {
        fileName: safeFileName(held.notes?.fileName, held.id),
        sizeBytes: frame.payload.length,
        chunks: chunksOf(frame.payload),
      }
    }
  }
}
