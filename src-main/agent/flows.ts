import { Priority, type Bundle } from '../bundle/bundle'
import type { Flow } from '../store/record'

const FLOWS_REMEMBERED = 10_000

/** Hands out one Flow object for all the bundles that have the same ends, flags and origin. */
export class Flows {
  private readonly known = new Map<string, Flow>()
  private last: Flow | undefined

  of(bundle: Pick<Bundle, 'format' | 'primary'>, from: string, localPriority?: number): Flow {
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
    let flow = this.known.get(key)
    if (!flow) {
      if (this.known.size >= FLOWS_REMEMBERED) this.known.clear()
      flow = { format, source, destination, reportTo, flags, priority, from }
      this.known.set(key, flow)
    }
    return (this.last = flow)
  }
}
