import Papa from 'papaparse'
import { ipnParts, type Eid } from '../../bundle/eid'
import type { Fault } from '../../bundle/fault'
import { uintToJson } from '../../bundle/uint'
import { groupBy, isScheduled } from '../contact'
import type { Contact, PlanFormat } from '../router'
import { UNSCHEDULED } from './csv-row'
import { ION_LAST_MS, ION_UNLIMITED_RATE, isLower } from './ionrc'
import { checkContact, faultOr, FIRST_UNIX_SECONDS, refuse, scaled, timeWords } from './reading'

function cannot(contact: Contact, cause: string): never {
  const which = `The contact from ${contact.from} to ${contact.to} at ${timeWords(contact.startMs)}`
  return refuse(`${which} ${cause}: change it, or export the plan as CSV.`, 'unsupported')
}

function nodeNumber(node: Eid): number | string {
  const parts = ipnParts(node)
  if (parts) return uintToJson(parts.node)
  const cause = `${node} has no node number, and this format names nodes by number`
  return refuse(`${cause}: export the plan as CSV.`, 'unsupported')
}

function isoTime(timeMs: number): string {
  return new Date(timeMs).toISOString().replace('.000', '')
}

function seconds(ms: number): number {
  return scaled(ms, 0.001)
}

/** ION stops reading a number at its decimal point, so fractions do it no harm. */
function ionLine(subject: string, startMs: number, endMs: number, from: Eid, to: Eid): string {
  const time = (ms: number): string =>
    isoTime(ms).replaceAll('-', '/').replace('T', '-').slice(0, -1)
  return `a ${subject} ${time(startMs)} ${time(endMs)} ${nodeNumber(from)} ${nodeNumber(to)}`
}

function ionContact(contact: Contact): string {
  const { from, to, startMs, endMs, bytesPerSecond, confidence } = contact
  if (!isScheduled(contact)) {
    return `a contact ${from === to ? '-1 -1' : '0 0'} ${nodeNumber(from)} ${nodeNumber(to)} 0`
  }
  if (endMs > ION_LAST_MS) cannot(contact, 'ends after 19 January 2038, which ION cannot hold')
  if ((bytesPerSecond ?? 0) >= ION_UNLIMITED_RATE) cannot(contact, 'is faster than ION can hold')
  const line = `${ionLine('contact', startMs, endMs, from, to)} ${bytesPerSecond ?? ION_UNLIMITED_RATE}`
  return confidence === 1 ? line : `${line} ${confidence}`
}

/**
 * The ranges between two nodes. ION refuses ranges that overlap, even an implied one, so both
 * directions change at the same moments, and only when a contact needs another light time.
 */
function ionRanges(pair: readonly Contact[]): string[] {
  const steps: { first: Contact; up: number | undefined; down: number | undefined }[] = []
  const byStart = groupBy(
    pair.toSorted((a, b) => a.startMs - b.startMs),
    (one) => one.startMs,
  )
  for (const together of byStart.values()) {
    const [up, down] = [false, true].map((downward) => {
      const [first, ...rest] = together.filter(({ from, to }) => isLower(to, from) === downward)
      const other = rest.find(({ lightTimeMs }) => lightTimeMs !== first?.lightTimeMs)
      return other
        ? cannot(other, 'starts with another that has a different light time')
        : first?.lightTimeMs
    })
    const last = steps.at(-1)
    const agrees = (a: number | undefined, b: number | undefined): boolean => (a ?? b) === (b ?? a)
    if (last && agrees(last.up, up) && agrees(last.down, down)) {
      last.up ??= up
      last.down ??= down
    } else if (together[0]) steps.push({ first: together[0], up, down })
  }
  const lastEndMs = pair.reduce((latestMs, { endMs }) => Math.max(latestMs, endMs), 0)
  return steps.flatMap(({ first: { from, to, startMs }, up, down }, index) => {
    const [low, high] = isLower(from, to) ? [from, to] : [to, from]
    const endMs = steps[index + 1]?.first.startMs ?? lastEndMs
    const lines = [`${ionLine('range', startMs, endMs, low, high)} ${seconds(up ?? down ?? 0)}`]
    if (up === undefined || down === undefined || up === down) return lines
    return [...lines, `${ionLine('range', startMs, endMs, high, low)} ${seconds(down)}`]
  })
}

function writeIonrc(contacts: readonly Contact[], nowMs: number): string {
  const pairs = groupBy(contacts.filter(isScheduled), ({ from, to }) => [from, to].sort().join(' '))
  // ionadmin complains of any line with more than nine words, even a comment.
  const title = `# Contact plan of ${timeWords(nowMs)}`
  return [
    title,
    ...contacts.map(ionContact),
    '',
    ...[...pairs.values()].flatMap(ionRanges),
    '',
  ].join('\n')
}

/** HDTN reads whole numbers only and ignores members that it does not know, so those hold the rest. */
function hdtnContact(contact: Contact, index: number): string {
  const { startMs, endMs, lightTimeMs, bytesPerSecond, confidence } = contact
  if (isScheduled(contact) && startMs < FIRST_UNIX_SECONDS * 1000) {
    cannot(contact, 'starts so long ago that it would be read as a relative time')
  }
  const subsecondMs = { startTime: startMs % 1000, endTime: endMs % 1000, owlt: lightTimeMs % 1000 }
  return JSON.stringify({
    contact: index,
    source: nodeNumber(contact.from),
    dest: nodeNumber(contact.to),
    startTime: Math.floor(startMs / 1000),
    endTime: Math.floor(endMs / 1000),
    rateBitsPerSec: bytesPerSecond ? Math.max(1, Math.round(bytesPerSecond * 8)) : 0,
    owlt: Math.floor(lightTimeMs / 1000),
    confidence: confidence === 1 ? undefined : confidence,
    subsecondMs: Object.values(subsecondMs).some(Boolean) ? subsecondMs : undefined,
  })
}

function writeHdtn(contacts: readonly Contact[], nowMs: number): string {
  // HDTN would take a rate of 0 as unlimited, so those contacts go where it does not look.
  const lists = groupBy(contacts, (contact) => contact.bytesPerSecond === 0)
  const list = (name: string, idle: boolean): string => {
    const lines = (lists.get(idle) ?? []).map(
      (contact, index) => `    ${hdtnContact(contact, index)}`,
    )
    return `  "${name}": [\n${lines.join(',\n')}\n  ]`
  }
  const note = `Contact plan of ${timeWords(nowMs)}. Start HDTN with --use-unix-timestamp.`
  const members = [`  "note": "${note}"`, list('contacts', false)]
  if (lists.has(true)) members.push(list('idleContacts', true))
  return `{\n${members.join(',\n')}\n}\n`
}

/** Every cell starts with a letter or a digit, so none is a formula. */
function writeCsv(contacts: readonly Contact[]): string {
  const fields = [
    'From',
    'To',
    'Start (UTC)',
    'End (UTC)',
    'Rate (bytes/s)',
    'Light time (s)',
    'Confidence',
  ]
  const data = contacts.map((contact) => [
    contact.from,
    contact.to,
    ...[contact.startMs, contact.endMs].map((ms) =>
      isScheduled(contact) ? isoTime(ms) : UNSCHEDULED,
    ),
    contact.bytesPerSecond ?? 'unlimited',
    seconds(contact.lightTimeMs),
    contact.confidence,
  ])
  // A spreadsheet may part cells at a semicolon, and a `dtn` node's name may hold one.
  const quotes = (cell: unknown): boolean => String(cell).includes(';')
  return `${Papa.unparse({ fields, data }, { escapeFormulae: true, quotes })}\r\n`
}

const WRITERS = { ionrc: writeIonrc, 'hdtn-json': writeHdtn, csv: writeCsv }

/** Times are written as absolute, so that the file means the same whenever it is read. */
export function writePlan(
  contacts: readonly Contact[],
  format: PlanFormat,
  nowMs: number,
): string | Fault {
  return faultOr(() => {
    if (contacts.length === 0)
      refuse('There is no contact plan to export: import one first.', 'not-found')
    return WRITERS[format](contacts.map(checkContact), nowMs)
  })
}
