import { createHash } from 'node:crypto'
import { LIMITS } from '../../bundle/limits'
import type { LinksOptions, UnknownCaller } from '../contract'

/** Limits how often callers are reported, so that they cannot flood the log or the console. */
const REPORT_GAP_MS = 1000

type CallerDetails = Pick<UnknownCaller, 'node' | 'protocol' | 'address' | 'fingerprint' | 'why'>

interface Entry {
  readonly caller: UnknownCaller
  readonly wouldAdmit: () => boolean
}

/** The callers that were refused or are not paired, for an operator to admit or ignore. */
export class UnknownCallers {
  private readonly entries = new Map<string, Entry>()
  private pendingReport: NodeJS.Timeout | undefined
  private loggedMs = -Infinity

  constructor(private readonly options: Pick<LinksOptions, 'log' | 'changed'>) {}

  list(): UnknownCaller[] {
    return [...this.entries.values()].map(({ caller }) => caller).reverse()
  }

  /** `wouldAdmit` is asked after each change of settings, and takes the caller off the list. */
  note(details: CallerDetails, wouldAdmit: () => boolean): void {
    const host = details.address.replace(/:\d+$/, '')
    const key = [details.protocol, details.node, details.fingerprint ?? host].join(' ')
    const attempts = (this.entries.get(key)?.caller.attempts ?? 0) + 1
    const id = this.entries.get(key)?.caller.id ?? idOf(key)
    this.entries.delete(key)
    this.entries.set(key, {
      caller: { ...details, id, attempts, lastSeenMs: Date.now() },
      wouldAdmit,
    })
    const [oldest] = this.entries.keys()
    if (oldest !== undefined && this.entries.size > LIMITS.unknownCallers)
      this.entries.delete(oldest)
    this.report(details, attempts)
  }

  forget(id: string): void {
    this.drop(({ caller }) => caller.id === id)
  }

  review(): void {
    this.drop(({ wouldAdmit }) => wouldAdmit())
  }

  close(): void {
    clearTimeout(this.pendingReport)
  }

  private drop(matches: (entry: Entry) => boolean): void {
    const before = this.entries.size
    for (const [key, entry] of this.entries) if (matches(entry)) this.entries.delete(key)
    if (this.entries.size < before) this.options.changed()
  }

  private report({ node, address, why }: CallerDetails, attempts: number): void {
    if (attempts === 1 && performance.now() - this.loggedMs >= REPORT_GAP_MS) {
      this.loggedMs = performance.now()
      this.options.log('warn', `${node ?? 'A caller'} at ${address}: ${why}`)
      return this.options.changed()
    }
    this.pendingReport ??= setTimeout(() => {
      this.pendingReport = undefined
      this.options.changed()
    }, REPORT_GAP_MS)
  }
}

function idOf(key: string): string {
  return createHash('sha256').update(key).digest('hex').slice(0, 16)
}
