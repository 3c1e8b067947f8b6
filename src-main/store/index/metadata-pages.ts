import { hex, unseal } from '../disk/codec'
import { put, remove, type Database, type BatchOperation } from './database'
import {
  applyPatch,
  emptyPatch,
  packPatch,
  patchSize,
  unpackPatch,
  type IndexRow,
  type PackedPatch,
  type Patch,
  type ShareHeader,
} from './rows'
import type { Serial } from '../store'

const PREFIX = 'p:'
const PAGE_SERIALS = 1024
const PATCHES_BEFORE_FOLD = 64
const WHAT = 'A page of bundle records'

export const pageOf = (serial: Serial): number => Math.floor(serial / PAGE_SERIALS)

const keyOf = (page: number, patch: number) => `${PREFIX}${hex(page)}:${hex(patch)}`

/** Written with each checkpoint. Recovery uses the counts to detect lost rows. */
export interface PagesState {
  readonly nextSerial: Serial
  readonly nextPatch: number
  readonly held: [page: number, bundles: number][]
}

interface Page {
  keys: string[]
  held: number
  /** The rows, moves and notes in its patches, whether or not they still matter. */
  stored: number
}

const sizeOf = (patch: Patch) => patchSize(patch) - patch.removed.length

function byPage({ added, moved, notes, removed }: Patch): Map<number, Patch> {
  const pages = new Map<number, Patch>()
  const patchOf = (serial: Serial): Patch => {
    const patch = pages.get(pageOf(serial)) ?? emptyPatch()
    if (patchSize(patch) === 0) pages.set(pageOf(serial), patch)
    return patch
  }
  for (const row of added) patchOf(row.serial).added.push(row)
  for (const row of moved) patchOf(row.serial).moved.push(row)
  for (const note of notes) patchOf(note[0]).notes.push(note)
  for (const serial of removed) patchOf(serial).removed.push(serial)
  return pages
}

function merged(patches: readonly Patch[]): IndexRow[] {
  const [first] = patches
  if (patches.length === 1 && first && patchSize(first) === first.added.length) return first.added
  const rows = new Map<Serial, IndexRow>()
  for (const patch of patches) applyPatch(rows, patch)
  return [...rows.values()].sort((a, b) => a.serial - b.serial)
}

/**
 * The metadata of the stored bundles, in pages of consecutive serials. A change appends a patch to
 * its page, so it costs the same however many bundles are stored. Patches are folded into one
 * later.
 */
export class MetadataPages {
  nextSerial: Serial = 1
  private nextPatch = 0
  private readonly pages = new Map<number, Page>()
  private readonly toFold = new Set<number>()
  /** Rows that LevelDB has been told to delete, and may still have in its files. */
  private deletedRows = 0

  constructor(private readonly database: Database) {}

  get state(): PagesState {
    const held: PagesState['held'] = []
    this.pages.forEach((page, number) => page.held > 0 && held.push([number, page.held]))
    return { nextSerial: this.nextSerial, nextPatch: this.nextPatch, held }
  }

  get held(): number {
    return this.state.held.reduce((sum, [, bundles]) => sum + bundles, 0)
  }

  restore({ nextSerial, nextPatch, held }: PagesState): void {
    this.nextSerial = nextSerial
    this.nextPatch = nextPatch
    for (const [number, bundles] of held) this.page(number).held = bundles
  }

  /** The caller must write the returned operations before it calls any other method. */
  operationsFor(changes: Patch): BatchOperation[] {
    const sequence = this.nextPatch++
    return [...byPage(changes)].map(([number, patch]) => {
      const key = keyOf(number, sequence)
      const page = this.page(number)
      page.keys.push(key)
      page.held += patch.added.length - patch.removed.length
      page.stored += sizeOf(patch)
      this.queueFoldIfDue(number, page)
      return put(key, packPatch(patch))
    })
  }

  /** Visits every page in order, and gives those that hold more or fewer bundles than expected. */
  async survey(visit: (rows: IndexRow[]) => void): Promise<number[]> {
    const expected = new Map(this.state.held)
    const differing: number[] = []
    const broken: [string, Buffer][] = []
    this.pages.clear()
    this.toFold.clear()
    for await (const { number, keys, patches } of this.stored(broken)) {
      const rows = merged(patches)
      const stored = patches.reduce((sum, patch) => sum + sizeOf(patch), 0)
      this.queueFoldIfDue(
        number,
        Object.assign(this.page(number), { keys, held: rows.length, stored }),
      )
      this.nextPatch = Math.max(this.nextPatch, parseInt(keys.at(-1)?.slice(-14) ?? '0', 16) + 1)
      this.sawSerial(rows.at(-1)?.serial ?? 0)
      if (rows.length !== (expected.get(number) ?? 0)) differing.push(number)
      expected.delete(number)
      visit(rows)
    }
    for (const [key, sealed] of broken) await this.database.setAside(key, sealed, WHAT)
    return [...differing, ...expected.keys()]
  }

  /** Every page in order. Bundles with equal headers share one Header object. */
  async *all(): AsyncGenerator<IndexRow[]> {
    const headers = new Map<string, Parameters<ShareHeader>[0]>()
    const share: ShareHeader = (header) => {
      const key = JSON.stringify(header)
      if (!headers.has(key)) headers.set(key, header)
      return headers.get(key) ?? header
    }
    for await (const { patches } of this.stored([], share)) yield merged(patches)
  }

  /** Undefined if any patch of the page cannot be read; the next start salvages the page. */
  private async patchesOf(number: number): Promise<Patch[] | undefined> {
    const keys = this.pages.get(number)?.keys ?? []
    const read = await Promise.all(
      keys.map((key) => this.database.getOrWarn<PackedPatch>(key, WHAT)),
    )
    const sound = read.filter((packed) => packed !== undefined)
    return sound.length === keys.length ? sound.map((packed) => unpackPatch(packed)) : undefined
  }

  async rowsOf(number: number): Promise<IndexRow[] | undefined> {
    const patches = await this.patchesOf(number)
    return patches && merged(patches)
  }

  /**
   * Restores rows from the journal, which has their latest positions. The pages' notes are kept.
   */
  async restoreRows(found: IndexRow[], gone: Serial[]): Promise<BatchOperation[]> {
    const operations = []
    const fromJournal = byPage({ ...emptyPatch(), moved: found, removed: gone })
    for (const [number, patch] of fromJournal) {
      const patches = (await this.patchesOf(number)) ?? []
      const removed = patches.flatMap((each) => each.removed)
      const notes = patches.flatMap((each) => each.notes)
      const rows = merged([...patches, patch, { ...emptyPatch(), notes, removed }])
      operations.push(...this.replace(number, rows))
    }
    return operations
  }

  /** Replaces the contents of a page with these rows, which must be in serial order. */
  private replace(number: number, rows: IndexRow[]): BatchOperation[] {
    const { keys, stored } = this.page(number)
    this.deletedRows += stored
    this.toFold.delete(number)
    this.pages.delete(number)
    if (rows.length === 0) return keys.map(remove)
    const key = keys.at(-1) ?? keyOf(number, this.nextPatch++)
    this.pages.set(number, { keys: [key], held: rows.length, stored: rows.length })
    return [...keys.slice(0, -1).map(remove), put(key, packPatch({ ...emptyPatch(), added: rows }))]
  }

  get wantsFolding(): boolean {
    return this.toFold.size > 0
  }

  /**
   * Deletes empty pages and merges the patches of others, reading at most `mostPages`. The caller
   * must write `operations` even if this rejects.
   */
  async fold(mostPages: number, operations: BatchOperation[]): Promise<void> {
    let read = 0
    for (const number of this.toFold) {
      const empty = this.page(number).held === 0
      if (!empty && read++ >= mostPages) continue
      this.toFold.delete(number)
      const rows = empty ? [] : await this.rowsOf(number)
      if (rows) operations.push(...this.replace(number, rows))
    }
  }

  /** Compacts LevelDB, which is worth its cost only when many rows were deleted and few remain. */
  async reclaim(): Promise<void> {
    if (this.deletedRows < 16 * PAGE_SERIALS || this.deletedRows < 4 * this.held) return
    this.deletedRows = 0
    await this.database.compact(PREFIX)
  }

  sawSerial(serial: Serial): void {
    this.nextSerial = Math.max(this.nextSerial, serial + 1)
  }

  private page(number: number): Page {
    const page = this.pages.get(number) ?? { keys: [], held: 0, stored: 0 }
    this.pages.set(number, page)
    return page
  }

  private queueFoldIfDue(number: number, { keys, held, stored }: Page): void {
    if (keys.length >= PATCHES_BEFORE_FOLD || held * 8 <= stored) this.toFold.add(number)
  }

  private async *stored(broken: [string, Buffer][], share?: ShareHeader) {
    let page: { number: number; keys: string[]; patches: Patch[] } | undefined
    for await (const [key, sealed] of this.database.entries(PREFIX)) {
      const packed = unseal<PackedPatch>(key, sealed)?.value
      if (!packed) {
        broken.push([key, sealed])
        continue
      }
      const number = parseInt(key.slice(PREFIX.length), 16)
      if (page && page.number !== number) yield page
      if (page?.number !== number) page = { number, keys: [], patches: [] }
      page.keys.push(key)
      page.patches.push(unpackPatch(packed, share))
    }
    if (page) yield page
  }
}
