import { appendFileSync, renameSync } from 'node:fs'
import { mkdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { pino } from 'pino'
import { z } from 'zod'
import { FaultError } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import { diskFault, unlessMissing } from '../disk/disk-fault'

const lineSchema = z.object({
  level: z.enum(['info', 'warn', 'error']),
  time: z.iso.datetime(),
  operator: z.boolean().default(false),
  msg: z.string(),
})

type Level = z.output<typeof lineSchema>['level']

export interface LogEntry {
  readonly timeMs: number
  readonly level: Level
  readonly operator: boolean
  readonly message: string
}

interface LogFilter {
  readonly search?: string | undefined
  readonly only?: 'problems' | 'operator' | undefined
  readonly limit: number
}

export interface EventLog {
  /** `operator` marks an event that a person or a program asked for. Never throws. */
  write(level: Level, message: string, operator?: boolean): void
  /** Newest first. */
  list(filter: LogFilter): LogEntry[]
  close(): Promise<void>
}

const MESSAGE_CHARACTERS = 2000
const REPEAT_WINDOW_MS = 60_000
/** How often in a window a message is written, when others come in between. */
const REPEATS_SHOWN = 5
const MESSAGES_WATCHED = 1000
const UNWRITTEN_LINES = 1000

/**
 * The log's two files, each up to half of `LIMITS.logBytes`. Lines that fail to be written are
 * retried at the next write.
 */
class LogFiles {
  private unwritten: string[] = []
  /** Why the last write failed. */
  failure: string | undefined

  constructor(
    private readonly path: string,
    private readonly olderPath: string,
    private sizeBytes: number,
    private midLine: boolean,
  ) {}

  write(line: string): void {
    if (this.unwritten.push(line) > UNWRITTEN_LINES) this.unwritten.shift()
    this.flush()
  }

  flush(): void {
    try {
      for (const line of [...this.unwritten]) {
        this.append(this.midLine ? `\n${line}` : line)
        this.unwritten.shift()
        this.midLine = false
      }
      this.failure = undefined
    } catch (error) {
      this.midLine = true
      this.failure = diskFault(`write ${this.path}`, error).message
    }
  }

  private append(text: string): void {
    const bytes = Buffer.from(text)
    if (this.sizeBytes + bytes.length > LIMITS.logBytes / 2) {
      try {
        renameSync(this.path, this.olderPath)
      } catch (error) {
        unlessMissing(error)
      }
      this.sizeBytes = 0
    }
    appendFileSync(this.path, bytes, { mode: 0o600 })
    this.sizeBytes += bytes.length
  }
}

interface Repeats {
  last: LogEntry
  shown: number
  hidden: number
}

function summaryOf({ last, hidden }: Repeats): LogEntry {
  return { ...last, message: `${last.message} (${hidden} more time${hidden > 1 ? 's' : ''})` }
}

class CollapsingLog implements EventLog {
  private readonly logger
  private readonly repeats = new Map<string, Repeats>()
  private latest: Repeats | undefined
  private timer: NodeJS.Timeout | undefined

  constructor(
    private readonly files: LogFiles,
    private readonly entries: LogEntry[],
  ) {
    const formatters = { level: (level: string) => ({ level }) }
    this.logger = pino({ base: null, timestamp: false, formatters }, files)
  }

  write(level: Level, text: string, operator = false): void {
    const entry = {
      timeMs: Date.now(),
      level,
      operator,
      message: text.slice(0, MESSAGE_CHARACTERS),
    }
    const repeats = operator ? undefined : this.repeatsOf(entry)
    if (repeats && (repeats === this.latest || repeats.shown >= REPEATS_SHOWN)) {
      repeats.hidden++
      return
    }
    if (this.latest) this.summarise(this.latest)
    if (repeats) repeats.shown++
    this.latest = repeats
    this.record(entry)
  }

  list({ search = '', only, limit }: LogFilter): LogEntry[] {
    const { failure } = this.files
    const pending = [...this.repeats.values()].filter(({ hidden }) => hidden > 0).map(summaryOf)
    if (failure)
      pending.push({ timeMs: Date.now(), level: 'warn', operator: false, message: failure })
    const wanted = search.toLowerCase()
    return [...this.entries, ...pending]
      .filter(({ level, operator }) => !only || (only === 'operator' ? operator : level !== 'info'))
      .filter(({ message }) => message.toLowerCase().includes(wanted))
      .reverse()
      .slice(0, limit)
  }

  close(): Promise<void> {
    this.endWindow()
    this.files.flush()
    return Promise.resolve()
  }

  private repeatsOf(entry: LogEntry): Repeats {
    if (this.repeats.size >= MESSAGES_WATCHED) this.endWindow()
    this.timer ??= setTimeout(() => this.endWindow(), REPEAT_WINDOW_MS).unref()
    const key = `${entry.level} ${entry.message}`
    const repeats = this.repeats.get(key) ?? { last: entry, shown: 0, hidden: 0 }
    repeats.last = entry
    this.repeats.set(key, repeats)
    return repeats
  }

  private summarise(repeats: Repeats): void {
    if (repeats.hidden > 0) this.record(summaryOf(repeats))
    repeats.hidden = 0
  }

  private endWindow(): void {
    clearTimeout(this.timer)
    this.repeats.forEach((repeats) => this.summarise(repeats))
    this.repeats.clear()
    this.timer = this.latest = undefined
  }

  private record(entry: LogEntry): void {
    const { timeMs, level, operator, message } = entry
    if (this.entries.push(entry) > LIMITS.pageRows) this.entries.shift()
    const fields = { time: new Date(timeMs).toISOString(), operator: operator || undefined }
    this.logger[level](fields, message)
  }
}

function entryOf(line: string): LogEntry[] {
  try {
    const { time, level, operator, msg } = lineSchema.parse(JSON.parse(line))
    return [{ timeMs: Date.parse(time), level, operator, message: msg }]
  } catch {
    // A crash or a full disk cut this line short.
    return []
  }
}

export async function openEventLog(dataDir: string): Promise<EventLog> {
  const path = join(dataDir, 'events.log')
  const olderPath = join(dataDir, 'events.1.log')
  const textOf = async (file: string) => (await readFile(file, 'utf8').catch(unlessMissing)) ?? ''
  try {
    await mkdir(dataDir, { recursive: true, mode: 0o700 })
    const [older, newer] = await Promise.all([textOf(olderPath), textOf(path)])
    const lines = `${older}\n${newer}`.split('\n').filter((line) => line !== '')
    const midLine = newer !== '' && !newer.endsWith('\n')
    const files = new LogFiles(path, olderPath, Buffer.byteLength(newer), midLine)
    return new CollapsingLog(files, lines.slice(-LIMITS.pageRows).flatMap(entryOf))
  } catch (error) {
    throw new FaultError(diskFault(`open ${path}`, error))
  }
}
