import { Priority, type Bundle } from '../../bundle/bundle'
import type { Header } from '../../store/metadata'

const HEADERS_REMEMBERED = 10_000

/** Saves memory by handing out one Header object for all the bundles that have the same ends, flags and origin. */
export class SharedHeaders {
  private readonly known = new Map<string, Header>()
  private last: Header | undefined

  of(bundle: Pick<Bundle, 'format' | 'primary'>, from: string, localPriority?: number): Header {
    const { format, primary } = bundle
    const { source, destination, reportTo, flags } = primary
    const priority = primary.priority ?? localPriority ?? Priority.normal
    const { last } = this
    if (
      last?.destination === destination &&
      last.source === source &&
      last.flags === flags &&
      last.priority === priority &&
      last.reportTo === reportTo &&
      last.format === format &&
      last.from === from
    ) {
      return last
    }
    const key = [format, source, destination, reportTo, flags, priority, from].join('\0')
    let header = this.known.get(key)
    if (!header) {
      if (this.known.size >= HEADERS_REMEMBERED) this.known.clear()
      header = { format, source, destination, reportTo, flags, priority, from }
      this.known.set(key, header)
    }
    return (this.last = header)
  }
}
