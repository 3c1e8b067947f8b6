import { readdir, stat } from 'node:fs/promises'
import { Commit } from './commit'
import { unlessMissing } from '../disk/disk-fault'
import { removeFile, withFile, writeAll } from '../disk/file-io'
import { JournalSegment } from './segment'
import { SegmentWriter } from './segment-writer'
import { SpareSegments } from './spare-segments'

/** One sequence of commits, cut into segment files. A position counts bytes since its beginning. */
export class Journal {
  /** Where the next commit goes. */
  end = 0
  /** The segment that takes new commits. Each start of the node begins a new one. */
  active: JournalSegment | undefined
  private readonly emptied = new Set<JournalSegment>()
  private lastFound: JournalSegment | undefined
  private writer: SegmentWriter | undefined

  private constructor(
    private readonly folder: string,
    private readonly segmentBytes: number,
    readonly segments: JournalSegment[],
    private readonly spares: SpareSegments,
  ) {}

  static async open(folder: string, segmentBytes: number): Promise<Journal> {
    const names = (await readdir(folder)).sort()
    const segments = names.flatMap((name) => JournalSegment.named(folder, name) ?? [])
    const spares = await SpareSegments.open(folder, segmentBytes)
    const journal = new Journal(folder, segmentBytes, segments, spares)
    for (const segment of segments) {
      segment.end = segment.start + (await stat(segment.path)).size
      journal.end = Math.max(journal.end, segment.end)
    }
    segments.forEach((segment, at) => {
      segment.end = Math.min(segment.end, segments[at + 1]?.start ?? Infinity)
    })
    return journal
  }

  /** Undefined where a file has gone missing or been cut short. */
  segmentAt(position: number): JournalSegment | undefined {
    const { active, lastFound, segments } = this
    if (active && position >= active.start) return active
    if (lastFound && position >= lastFound.start && position < lastFound.end) return lastFound
    let after = 0
    for (let end = segments.length; after < end;) {
      const middle = (after + end) >>> 1
      if ((segments[middle]?.start ?? 0) <= position) after = middle + 1
      else end = middle
    }
    const segment = segments[after - 1]
    this.lastFound = segment && position < segment.end ? segment : undefined
    return this.lastFound
  }

  release(position: number, entryLength: number): void {
    const segment = this.segmentAt(position)
    segment?.release(entryLength)
    if (segment) this.noteIfEmpty(segment)
  }

  noteIfEmpty(segment: JournalSegment): void {
    if (segment.liveBytes === 0 && segment !== this.active) this.emptied.add(segment)
  }

  /** The segments that the changes so far have emptied. */
  takeEmptied(): JournalSegment[] {
    const emptied = [...this.emptied]
    this.emptied.clear()
    return emptied
  }

  /** Starts the next commit. The previous one must have been sealed. */
  begin(): Commit {
    if (!this.active) {
      this.active = new JournalSegment(this.folder, this.end)
      this.segments.push(this.active)
    }
    return new Commit(this.active, this.end)
  }

  /** Closes a commit to changes and gives its bytes. */
  seal(commit: Commit): Uint8Array[] {
    const { segment, endsSegment } = commit
    const chunks = commit.encode()
    this.end = segment.end = chunks.reduce((end, { length }) => end + length, commit.position)
    if (endsSegment || segment.sizeBytes >= this.segmentBytes) {
      this.active = undefined
      this.noteIfEmpty(segment)
    }
    return chunks
  }

  /** Write commits one at a time and in order. After a failure, call again with the same bytes. */
  async write({ segment, position }: Commit, chunks: readonly Uint8Array[]): Promise<void> {
    const writer = this.writer?.segment === segment ? this.writer : await this.start(segment)
    await writer.write(chunks, position - segment.start)
  }

  /**
   * Appends the segment's marker after the last commit, without a sync. On recovery the marker
   * proves that the commit was synced, so a bad byte in it counts as damage to one bundle and not
   * as a torn write of the whole commit.
   */
  async confirm(): Promise<void> {
    if (!this.writer) return
    const { segment } = this.writer
    const { path, marker, sizeBytes } = segment
    const writing = withFile(path, 'r+', (file) => writeAll(file, [marker], sizeBytes))
    await segment.use(writing.catch(unlessMissing))
  }

  /** Deletes a segment, or keeps its file for reuse if the disk has enough `freeBytes`. */
  async delete(segment: JournalSegment, freeBytes = 0): Promise<void> {
    const at = this.segments.indexOf(segment)
    if (at >= 0) this.segments.splice(at, 1)
    this.lastFound = undefined
    if (this.writer?.segment === segment) await this.closeWriter()
    await segment.untilUnused()
    const reusable = segment.sizeBytes >= this.segmentBytes && this.spares.wanted(freeBytes)
    if (reusable) await this.spares.keep(segment.path)
    else await removeFile(segment.path)
  }

  /** Frees the space kept for reuse, once traffic has slowed. True while some is still kept. */
  async releaseSpareSpace(): Promise<boolean> {
    return (await Promise.all([this.spares.expire(), this.writer?.trim()])).includes(true)
  }

  async close(): Promise<void> {
    await Promise.all([this.closeWriter(), this.spares.expire(Infinity)])
  }

  private async closeWriter(): Promise<void> {
    const { writer } = this
    this.writer = undefined
    await writer?.segment.use(writer.close())
  }

  private async start(segment: JournalSegment): Promise<SegmentWriter> {
    await this.closeWriter()
    return (this.writer = await SegmentWriter.create(segment, this.spares))
  }
}
