import type { Contact } from './router'

/** A bundle as a contact sees it. */
export interface Load {
  readonly sizeBytes: number
  readonly priority: number
  readonly divisible: boolean
}

/** Shared by all contacts of a router, so that it can tell whether a search is still valid. */
export interface Ledger {
  bookedContacts: number
  searches: number
  /** Grows whenever a contact has more free time than it had at the latest search. */
  freedMs: number
}

/** What is booked on a contact at one priority or higher. */
interface Level {
  readonly priority: number
  /** Bytes that are still at this node. */
  queuedBytes: number
  /** The soonest that any of them can be at the contact's sender. */
  readyMs: number
  /** When the contact will have passed on the bytes that have left this node. */
  busyUntilMs: number
  /** The least that `queuedBytes` has been since the search numbered `search`. */
  floorBytes: number
  search: number
}

const IDLE = { queuedBytes: 0, readyMs: 0, busyUntilMs: 0, floorBytes: 0, search: -1 }

/** A contact and its bookings. `atMs` is always when the whole bundle is at the contact's sender. */
export class BookedContact {
  readonly id: number
  readonly startMs: number
  readonly endMs: number
  readonly lightTimeMs: number
  private readonly bytesPerSecond: number
  /** By rising priority. */
  private readonly levels: Level[] = []

  constructor(
    readonly contact: Contact,
    private readonly ledger: Ledger,
  ) {
    this.id = ledger.bookedContacts++
    this.startMs = contact.startMs
    this.endMs = contact.endMs
    this.lightTimeMs = contact.lightTimeMs
    this.bytesPerSecond = contact.bytesPerSecond ?? Infinity
  }

  /** When the first byte leaves, behind the queue. */
  departureMs(priority: number, atMs: number, nowMs: number): number {
    return this.behindQueueMs(0, this.levelFor(priority), atMs, nowMs)
  }

  /** When the last byte reaches the other end, or Infinity if the contact ends too soon. */
  arrivalMs(sizeBytes: number, priority: number, atMs: number, nowMs: number): number {
    if (atMs >= this.endMs) return Infinity
    const level = this.levelFor(priority)
    let sentMs = Math.max(atMs, this.startMs, level?.busyUntilMs ?? 0) + this.durationMs(sizeBytes)
    // A bundle overtakes the queue only if it leaves before any queued bundle can get here.
    if (level && level.queuedBytes > 0 && sentMs > level.readyMs) {
      sentMs = this.behindQueueMs(sizeBytes, level, atMs, nowMs)
    }
    return sentMs <= this.endMs ? sentMs + this.lightTimeMs : Infinity
  }

  /** How many bytes fit behind the queue. */
  roomBytes(priority: number, atMs: number, nowMs: number): number {
    const leftMs = this.endMs - this.departureMs(priority, atMs, nowMs)
    return leftMs > 0 ? Math.floor((leftMs * this.bytesPerSecond) / 1000) : 0
  }

  book(sizeBytes: number, priority: number, readyMs: number): void {
    if (this.bytesPerSecond === Infinity) return
    this.addLevel(priority)
    for (const level of this.levels) {
      if (level.priority > priority) break
      this.noteFloor(level)
      if (level.queuedBytes === 0) level.readyMs = readyMs
      if (readyMs < level.readyMs) {
        this.ledger.freedMs += level.readyMs - readyMs
        level.readyMs = readyMs
      }
      level.queuedBytes += sizeBytes
    }
  }

  /** With `passesAtMs`, the bytes are on their way and take up the contact from then on. */
  release(sizeBytes: number, priority: number, passesAtMs: number | undefined): void {
    for (const level of this.levels) {
      if (level.priority > priority) break
      this.noteFloor(level)
      level.queuedBytes = Math.max(0, level.queuedBytes - sizeBytes)
      if (level.queuedBytes < level.floorBytes) {
        this.ledger.freedMs += this.durationMs(level.floorBytes - level.queuedBytes)
        level.floorBytes = level.queuedBytes
      }
      if (passesAtMs !== undefined) {
        level.busyUntilMs = Math.max(level.busyUntilMs, passesAtMs) + this.durationMs(sizeBytes)
      }
    }
  }

  private durationMs(sizeBytes: number): number {
    return (sizeBytes * 1000) / this.bytesPerSecond
  }

  private behindQueueMs(
    sizeBytes: number,
    level: Level | undefined,
    atMs: number,
    nowMs: number,
  ): number {
    const aloneMs = Math.max(atMs, this.startMs, level?.busyUntilMs ?? 0)
    if (!level || level.queuedBytes === 0) return aloneMs + this.durationMs(sizeBytes)
    const queueStartMs = Math.max(nowMs, level.readyMs, level.busyUntilMs)
    return Math.max(
      aloneMs + this.durationMs(sizeBytes),
      queueStartMs + this.durationMs(level.queuedBytes + sizeBytes),
    )
  }

  private levelFor(priority: number): Level | undefined {
    for (const level of this.levels) if (level.priority >= priority) return level
    return undefined
  }

  private addLevel(priority: number): void {
    const above = this.levelFor(priority)
    if (above?.priority === priority) return
    const index = above ? this.levels.indexOf(above) : this.levels.length
    const { queuedBytes, readyMs, busyUntilMs, floorBytes, search } = above ?? IDLE
    this.levels.splice(index, 0, {
      priority,
      queuedBytes,
      readyMs,
      busyUntilMs,
      floorBytes,
      search,
    })
  }

  private noteFloor(level: Level): void {
    if (level.search === this.ledger.searches) return
    level.search = this.ledger.searches
    level.floorBytes = level.queuedBytes
  }
}
