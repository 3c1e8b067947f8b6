import { open, type FileHandle } from 'node:fs/promises'
import { hex } from '../disk/codec'
import { HEADER_BYTES, parseChanges, parseHeader, type Changes } from './commit'
import type { DamagedFolder } from '../disk/damaged'
import { parseEntry } from './entries'
import { readRange } from '../disk/file-io'
import type { Journal } from './journal'
import type { JournalSegment } from './segment'

const WINDOW_BYTES = 1024 * 1024

class SegmentReader {
  private window: Buffer = Buffer.alloc(0)
  private windowPosition = 0

  constructor(
    private readonly segment: JournalSegment,
    private readonly file: FileHandle,
  ) {}

  async bytes(position: number, wanted: number): Promise<Buffer> {
    const length = Math.min(wanted, this.segment.end - position)
    if (length <= 0) return Buffer.alloc(0)
    const offset = position - this.windowPosition
    if (offset >= 0 && offset + length <= this.window.length) {
      return this.window.subarray(offset, offset + length)
    }
    const start = position - this.segment.start
    this.window = await readRange(this.file, start, Math.max(length, WINDOW_BYTES))
    this.windowPosition = position
    return this.window.subarray(0, length)
  }

  async commitAt(position: number): Promise<{ changes: Changes; end: number } | undefined> {
    const place = { segment: this.segment, position }
    const header = parseHeader(await this.bytes(position, HEADER_BYTES), place)
    if (!header) return undefined
    const changesAt = position + HEADER_BYTES + header.entriesLength
    const changes = parseChanges(await this.bytes(changesAt, header.changesLength), place)
    return changes && { changes, end: changesAt + header.changesLength }
  }

  async entriesAreSound({ patch }: Changes): Promise<boolean> {
    for (const { serial, position, length } of [...patch.added, ...patch.moved]) {
      if (!parseEntry(serial, await this.bytes(position, length))) return false
    }
    return true
  }

  async markerFrom(position: number): Promise<number | undefined> {
    const { marker, end } = this.segment
    for (let at = position; at < end; at += WINDOW_BYTES) {
      const found = (await this.bytes(at, WINDOW_BYTES + marker.length)).indexOf(marker)
      if (found >= 0) return at + found
    }
    return undefined
  }

  async isMarker(position: number): Promise<boolean> {
    const { marker } = this.segment
    return marker.equals(await this.bytes(position, marker.length))
  }

  async cutAt(position: number): Promise<void> {
    await this.file.truncate(position - this.segment.start)
    this.segment.end = position
  }
}

/**
 * A commit is written only after the one before it is synced. So a bad commit with anything after
 * it was once whole and has been damaged, while a bad last commit is a write that a crash cut
 * short.
 */
async function* commitsIn(
  reader: SegmentReader,
  { from, to, syncedTo }: { from: number; to: number; syncedTo: number },
  damaged: DamagedFolder,
): AsyncGenerator<Changes> {
  for (let position = from; position + HEADER_BYTES <= to;) {
    const commit = await reader.commitAt(position)
    const mayBeTorn = position >= syncedTo
    if (commit) {
      const followed = !mayBeTorn || (await reader.isMarker(commit.end))
      if (!followed && !(await reader.entriesAreSound(commit.changes)))
        return reader.cutAt(position)
      yield commit.changes
      position = commit.end
      continue
    }
    const next = await reader.markerFrom(position + 1)
    if (next === undefined && mayBeTorn) return reader.cutAt(position)
    const bytes = await reader.bytes(position, (next ?? to) - position)
    await damaged.keep(`journal-${hex(position)}`, bytes)
    damaged.report(`Part of the journal was damaged, and is set aside in ${damaged.path}.`)
    position = next ?? to
  }
}

/**
 * Yields the commits from position `from` on; those before `syncedTo` are known to have been
 * synced. Cuts off a torn tail, and sets aside what is damaged.
 */
export async function* replay(
  { segments }: Journal,
  { from, syncedTo }: { from: number; syncedTo: number },
  damaged: DamagedFolder,
): AsyncGenerator<Changes> {
  for (const segment of segments.filter(({ end }) => end > from)) {
    const isLast = segment === segments.at(-1)
    const file = await open(segment.path, 'r+')
    try {
      const range = {
        from: Math.max(from, segment.start),
        to: segment.end,
        syncedTo: isLast ? syncedTo : Infinity,
      }
      yield* commitsIn(new SegmentReader(segment, file), range, damaged)
      // A killed process may have left a whole commit that is not yet on the disk.
      if (isLast) await file.datasync()
    } finally {
      await file.close()
    }
  }
}
