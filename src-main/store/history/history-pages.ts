import { setImmediate as nextTurn } from 'node:timers/promises'
import { wholeId, type BundleId } from '../../bundle/identity'
import { hex, seal, unseal } from '../disk/codec'
import { put, remove, type Database, type BatchOperation } from '../index/database'
import {
  eventBit,
  EventPage,
  hashOf,
  packEvents,
  searchFilter,
  summarise,
  type PackedEvents,
  type PageSummary,
} from './event-page'
import type { HistoryEvent } from '../metadata'
import type { HistoryFilter } from '../store'

const PAGE_EVENTS = 512
const PAGES_PER_READ = 16
const SUMMARIES_PER_TURN = 1024
const SUMMARY_PREFIX = 'g:'
const TAIL_KEY = 'history-tail'

const pageKey = (number: number) => `h:${hex(number)}`
const summaryKey = (number: number) => `${SUMMARY_PREFIX}${hex(number)}`

function matches(event: HistoryEvent, filter: HistoryFilter): boolean {
  const { search = '', events, fromMs = -Infinity, toMs = Infinity } = filter
  return (
    event.timeMs >= fromMs &&
    event.timeMs <= toMs &&
    (events?.includes(event.event) ?? true) &&
    (event.bundleId.includes(search) || event.destination.includes(search))
  )
}

function pageFilter(filter: HistoryFilter): (page: PageSummary) => boolean {
  const { search = '', events, fromMs = -Infinity, toMs = Infinity } = filter
  const mask = events?.reduce((bits, event) => bits | eventBit(event), 0) ?? -1
  const mayHold = searchFilter(search)
  return (page) =>
    page.lastMs >= fromMs && page.firstMs <= toMs && (page.events & mask) !== 0 && mayHold(page)
}

/** Finds the rows that may be about these bundles. A sieve spares most rows the set's lookup. */
function rowFinder(ids: readonly BundleId[]): (page: PageSummary) => number[] {
  const wanted = new Set(ids.map(hashOf))
  const sieve = new Uint8Array(0x10000)
  for (const hash of wanted) sieve[hash >>> 16] = 1
  return ({ hashes }) => {
    const rows = []
    for (let row = 0; row < hashes.length; row++) {
      const hash = hashes[row] ?? 0
      if (sieve[hash >>> 16] === 1 && wanted.has(hash)) rows.push(row)
    }
    return rows
  }
}

/** Events in numbered pages, with a summary of each page in memory in place of an index. */
export class HistoryPages {
  private readonly summaries: PageSummary[] = []
  /** The events after the last full page. The first `committedCount` are in the journal. */
  private recent: HistoryEvent[] = []
  private committedCount = 0
  private nextPage = 0
  /** Full pages that no checkpoint has written yet. */
  private readonly unsaved = new Map<number, Buffer>()
  private operations: BatchOperation[] = []
  private tailChanged = false
  private limit = Infinity
  private droppedBefore = 0

  constructor(private readonly database: Database) {}

  async open(): Promise<void> {
    for await (const [key, sealed] of this.database.entries(SUMMARY_PREFIX)) {
      const summary = unseal<PageSummary>(key, sealed)?.value
      if (summary) this.summaries.push(summary)
      else await this.database.setAside(key, sealed, 'A page of history')
    }
    this.nextPage = (this.summaries.at(-1)?.number ?? -1) + 1
    const tail = await this.database.getOrSetAside<PackedEvents>(TAIL_KEY, 'A page of history')
    this.recent = tail ? new EventPage(tail).all() : []
    this.committedCount = this.recent.length
  }

  append(event: HistoryEvent): void {
    this.recent.push(event)
  }

  /** The next `count` events are now in the journal. */
  committed(count: number): void {
    this.committedCount += count
    this.tailChanged ||= count > 0
    let paged = 0
    for (; paged + PAGE_EVENTS <= this.committedCount; paged += PAGE_EVENTS) {
      this.addPage(this.recent.slice(paged, paged + PAGE_EVENTS))
    }
    if (paged > 0) this.recent = this.recent.slice(paged)
    this.committedCount -= paged
  }

  /** What a checkpoint must write. Call `saved` once it has. */
  takeOperations(): { operations: BatchOperation[]; saved(): void } {
    const { operations, summaries, nextPage } = this
    const firstPage = Math.floor(this.firstKept() / PAGE_EVENTS)
    const kept = summaries.findIndex(({ number }) => number >= firstPage)
    for (const { number } of summaries.splice(0, kept < 0 ? summaries.length : kept)) {
      operations.push(remove(pageKey(number)), remove(summaryKey(number)))
    }
    if (this.tailChanged) {
      operations.push(put(TAIL_KEY, packEvents(this.recent.slice(0, this.committedCount))))
    }
    this.operations = []
    this.tailChanged = false
    const saved = () => {
      for (const number of this.unsaved.keys()) if (number < nextPage) this.unsaved.delete(number)
    }
    return { operations, saved }
  }

  setLimit(events: number): void {
    this.droppedBefore = this.firstKept()
    this.limit = events
  }

  async of(wholeIds: readonly BundleId[]): Promise<HistoryEvent[][]> {
    const found = new Map(wholeIds.map((id) => [id, new Array<HistoryEvent>()]))
    const take = (event: HistoryEvent) => found.get(wholeId(event.bundleId))?.push(event)
    const { summaries, recent, firstKept } = this.snapshot()
    const rowsOf = rowFinder(wholeIds)
    const hits = (summary: PageSummary) => rowsOf(summary).length > 0
    for await (const [summary, page] of this.pages(summaries, hits)) {
      const firstRow = firstKept - summary.number * PAGE_EVENTS
      for (const row of rowsOf(summary)) if (row >= firstRow) take(page.eventAt(row))
    }
    recent.forEach(take)
    return wholeIds.map((id) => found.get(id) ?? [])
  }

  async scan(filter: HistoryFilter): Promise<HistoryEvent[]> {
    const { search, events, limit } = filter
    const { summaries, recent, firstKept } = this.snapshot()
    const found = recent.filter((event) => matches(event, filter)).reverse()
    if (found.length >= limit) return found.slice(0, limit)
    for await (const [{ number }, page] of this.pages(summaries.reverse(), pageFilter(filter))) {
      if (search && !page.mayHold(search)) continue
      const firstRow = Math.max(0, firstKept - number * PAGE_EVENTS)
      for (let row = PAGE_EVENTS - 1; row >= firstRow; row--) {
        if (events && !events.includes(page.nameAt(row))) continue
        const event = page.eventAt(row)
        if (matches(event, filter) && found.push(event) >= limit) return found
      }
    }
    return found
  }

  private addPage(events: readonly HistoryEvent[]): void {
    const summary = summarise(this.nextPage++, events)
    const key = pageKey(summary.number)
    const value = seal(key, packEvents(events))
    this.summaries.push(summary)
    this.unsaved.set(summary.number, value)
    this.operations.push({ type: 'put', key, value }, put(summaryKey(summary.number), summary))
  }

  private firstKept(): number {
    const total = this.nextPage * PAGE_EVENTS + this.recent.length
    return Math.max(this.droppedBefore, total - this.limit)
  }

  /** A query sees the history as it was when it was asked, however long it takes. */
  private snapshot() {
    const firstKept = this.firstKept()
    const recent = this.recent.slice(Math.max(0, firstKept - this.nextPage * PAGE_EVENTS))
    return { summaries: [...this.summaries], recent, firstKept }
  }

  private async *pages(summaries: PageSummary[], wanted: (summary: PageSummary) => boolean) {
    let batch: PageSummary[] = []
    for (const [at, summary] of summaries.entries()) {
      if (wanted(summary)) batch.push(summary)
      if (batch.length === PAGES_PER_READ) {
        yield* await this.read(batch)
        batch = []
      }
      if ((at + 1) % SUMMARIES_PER_TURN === 0) await nextTurn()
    }
    yield* await this.read(batch)
  }

  private async read(batch: PageSummary[]): Promise<[PageSummary, EventPage][]> {
    const pages = await Promise.all(
      batch.map(async ({ number }) => {
        const key = pageKey(number)
        const unsaved = unseal<PackedEvents>(key, this.unsaved.get(number))?.value
        return unsaved ?? this.database.getOrWarn<PackedEvents>(key, 'A page of history')
      }),
    )
    return batch.flatMap((summary, at) => (pages[at] ? [[summary, new EventPage(pages[at])]] : []))
  }
}
