import { Fault } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import { decodeText } from '../../settings/text'
import { carriesData, groupBy, isScheduled } from '../contact'
import type { Contact, PlanFormat } from '../router'
import { findLayout, readCsv } from './csv'
import { readHdtn } from './hdtn'
import { readIonrc } from './ionrc'
import { counted, faultOr, refuse, timeWords, type PlanOptions, type Reading } from './reading'

export interface Plan extends Reading {
  readonly format: PlanFormat
}

const JSON_START = /^\s*(?:\{|\[\s*[{\]]|\/[/*])/
const ION_PLAN_LINE = /^[^\S\n]*a[^\S\n]+(?:contact|range)[^\S\n]+[-+\d]\S*[^\S\n]+[-+\d]/im
const ANY_ION_LINE = /^[^\S\n]*(?:[acd][^\S\n]+(?:contact|range)\b|## ?begin \w+admin|1 \d+\s)/im
/** The first bytes of .xlsx and .ods files, and of .xls files. */
const WORKBOOK_MARKS = ['80,75,3,4', '208,207,17,224']

/** Drops the byte-order marks of joined files, DOS's Ctrl-Z, and the code fence of a pasted plan. */
function plainLines(text: string): string {
  const lines = text.replace(/\r\r?\n|\r/g, '\n').replaceAll('\u00a0', ' ')
  return lines.replaceAll('\x1a', '').replace(/\ufeff|^```\w*$/gm, '')
}

function textOf(bytes: Uint8Array): string {
  if (bytes.length > LIMITS.planBytes) {
    const limit = `${LIMITS.planBytes / 2 ** 20} MiB`
    refuse(`The plan is larger than ${limit}: split it into shorter periods.`, 'limit-exceeded')
  }
  if (WORKBOOK_MARKS.includes(bytes.subarray(0, 4).join())) {
    refuse(
      'This is a workbook or an archive: save the sheet as CSV and choose that.',
      'unsupported',
    )
  }
  // In pieces, because replacing keeps every match in memory until it is done.
  return decodeText(bytes).replace(/[^]{1,65536}[^\n]{0,999}\n?/g, plainLines)
}

function readAnyFormat(text: string, options: PlanOptions): Plan {
  if (text.trim() === '') refuse('The file is empty: choose one that holds a contact plan.')
  if (JSON_START.test(text)) return { format: 'hdtn-json', ...readHdtn(text, options) }
  const layout = ION_PLAN_LINE.test(text) ? undefined : findLayout(text)
  if (layout) return { format: 'csv', ...readCsv(text, layout, options) }
  if (ANY_ION_LINE.test(text)) return { format: 'ionrc', ...readIonrc(text, options) }
  const kinds = 'an ionrc file, HDTN JSON, or CSV with the headings From, To, Start, End and Rate'
  return refuse(`The file is not a contact plan: choose ${kinds}.`, 'unsupported')
}

/** For an importer: a plan with nothing left to come would only replace a working one. */
export function endedFault(contacts: readonly Contact[], nowMs: number): Fault | undefined {
  const lastEndMs = contacts.reduce((latestMs, { endMs }) => Math.max(latestMs, endMs), 0)
  if (lastEndMs === 0 || lastEndMs > nowMs) return undefined
  const mend = "update the plan's times, or check this computer's clock"
  return new Fault(
    'invalid',
    `Every contact has ended, the last on ${timeWords(lastEndMs)}: ${mend}.`,
  )
}

function overlapping(contacts: readonly Contact[]): Contact[] {
  const pairs = groupBy(contacts.filter(carriesData), ({ from, to }) => `${from} ${to}`)
  return [...pairs.values()].flatMap((pair) => {
    let latestEndMs = 0
    return pair
      .sort((a, b) => a.startMs - b.startMs)
      .filter(({ startMs, endMs }) => {
        const overlaps = startMs < latestEndMs
        latestEndMs = Math.max(latestEndMs, endMs)
        return overlaps
      })
  })
}

function remarks(contacts: readonly Contact[], nowMs: number): string[] {
  const ended = endedFault(contacts, nowMs)
  if (ended) return [ended.message]
  const scheduled = contacts.filter(isScheduled)
  const remark = (some: readonly Contact[], one: string, many: string): string[] => {
    const [first] = some
    if (!first) return []
    const when = isScheduled(first) ? ` at ${timeWords(first.startMs)}` : ''
    const which = `${some.length > 1 ? 'the first ' : ''}from ${first.from} to ${first.to}${when}`
    return [`${counted(some.length, `contact ${one}`, `contacts ${many}`)} (${which}).`]
  }
  const empty = 'no rate, length or confidence, and will carry nothing'
  const timeless = 'registration or hypothetical, with no times, and will carry nothing'
  const overlap = 'another between the same nodes, so the volume counts twice'
  return [
    ...remark(
      scheduled.filter(({ endMs }) => endMs <= nowMs),
      'has ended',
      'have ended',
    ),
    ...remark(
      scheduled.filter((one) => one.from !== one.to && !carriesData(one)),
      `has ${empty}`,
      `have ${empty}`,
    ),
    ...remark(
      contacts.filter((one) => !isScheduled(one)),
      `is ${timeless}`,
      `are ${timeless}`,
    ),
    ...remark(overlapping(scheduled), `overlaps ${overlap}`, `overlap ${overlap}`),
  ]
}

/** Reads a plan in whichever format and encoding it has: all of it, or none. */
export function readPlan(bytes: Uint8Array, options: PlanOptions): Plan | Fault {
  return faultOr(() => {
    const { format, contacts, warnings } = readAnyFormat(textOf(bytes), options)
    if (contacts.length === 0) refuse('The file has no contacts: add some, or choose another file.')
    return { format, contacts, warnings: [...remarks(contacts, options.nowMs), ...warnings] }
  })
}
