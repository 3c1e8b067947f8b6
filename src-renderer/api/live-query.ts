import {
  computed,
  markRaw,
  onScopeDispose,
  shallowReactive,
  shallowRef,
  watch,
  type Raw,
} from 'vue'
import { ask, onEvents, request, view } from './client'
import type { ApiError, InputOf, OperationName, ResultOf, Topic } from './types'

const TICK_MS = 125
/** However often things change, a query rests this long, and longer when it costs the node more. */
const REST_MS = 400
const REST_PER_MS_SPENT = 4
const LONGEST_REST_MS = 3000

interface QueryOptions {
  readonly topics?: readonly Topic[]
  /** For what changes with no event, such as a rate. */
  readonly everyMs?: number
  /** While true it asks again only for a new input, or after the operator's own command. */
  readonly paused?: () => boolean
  /** Its screen shows the error; otherwise the shell does. */
  readonly showsOwnError?: boolean
}

const shown = shallowReactive(new Set<LiveQuery<OperationName>>())

/** A query that stays current while something on screen shows it, one request at a time. */
class LiveQuery<Name extends OperationName> {
  private readonly answer = shallowRef<{ input: InputOf<Name>; result: ResultOf<Name> }>()
  private readonly failure = shallowRef<ApiError>()
  private readonly askedAt = shallowRef<number>()
  private viewers = 0
  private changed = false
  private askAgain = false
  private lastAskedMs = 0
  private restUntilMs = 0

  constructor(
    private readonly name: Name,
    private readonly input: () => InputOf<Name> | undefined,
    readonly options: QueryOptions,
  ) {
    watch(view, () => this.forget(), { flush: 'sync' })
    watch([view, () => JSON.stringify(input())], () => void this.refresh())
  }

  get data(): ResultOf<Name> | undefined {
    return this.answer.value?.result
  }

  /** The input that `data` answers, which lags behind the current one. */
  get answered(): InputOf<Name> | undefined {
    return this.answer.value?.input
  }

  get error(): ApiError | undefined {
    return this.failure.value
  }

  /** When the request now in flight left, by `performance.now`. */
  get waitingSinceMs(): number | undefined {
    return this.askedAt.value
  }

  /** Keeps it current until the calling component goes away. */
  follow(): this {
    shown.add(this)
    if (++this.viewers === 1) void this.refresh()
    onScopeDispose(() => {
      if (--this.viewers === 0) shown.delete(this)
    })
    return this
  }

  async refresh(): Promise<void> {
    this.askAgain = this.askedAt.value !== undefined
    if (this.askAgain || this.viewers === 0) return
    const input = this.input()
    if (input === undefined) return this.forget()
    const askedView = view.value
    this.changed = false
    this.askedAt.value = this.lastAskedMs = performance.now()
    const reply = await request(this.name, input)
    const spentMs = performance.now() - this.lastAskedMs
    this.restUntilMs =
      performance.now() + Math.min(LONGEST_REST_MS, Math.max(REST_MS, spentMs * REST_PER_MS_SPENT))
    this.askedAt.value = undefined
    if (askedView === view.value) {
      this.failure.value = reply.ok ? undefined : reply.error
      if (reply.ok) this.answer.value = { input, result: reply.result }
    }
    if (this.askAgain) await this.refresh()
  }

  notice(topics: readonly Topic[]): void {
    this.changed ||= topics.some((topic) => this.options.topics?.includes(topic))
  }

  tick(nowMs: number): void {
    const { everyMs = Infinity, paused } = this.options
    if (this.askedAt.value !== undefined || nowMs < this.restUntilMs || paused?.()) return
    const unanswered = this.error?.code === 'unavailable'
    if (this.changed || unanswered || nowMs - this.lastAskedMs >= everyMs) void this.refresh()
  }

  private forget(): void {
    this.answer.value = undefined
    this.failure.value = undefined
  }
}

/** An input of undefined means that there is nothing to ask yet. */
export function liveQuery<Name extends OperationName>(
  name: Name,
  input: () => InputOf<Name> | undefined,
  options: QueryOptions = {},
): Raw<LiveQuery<Name>> {
  return markRaw(new LiveQuery(name, input, options))
}

export const noInput = (): Record<string, never> => ({})

/** The first failure among what is on screen, other than a node that does not answer. */
export const queryFailure = computed(() =>
  [...shown]
    .filter((query) => !query.options.showsOwnError)
    .map((query) => query.error)
    .find((error) => error !== undefined && error.code !== 'unavailable'),
)

export function refreshShown(): void {
  for (const query of shown) void query.refresh()
}

/** Runs a command, and brings the screen up to date without waiting for its events. */
export async function command<Name extends OperationName>(
  name: Name,
  input: InputOf<Name>,
): Promise<ResultOf<Name>> {
  const result = await ask(name, input)
  refreshShown()
  return result
}

export function startQueries(): void {
  onEvents((batch) => {
    if (batch.view !== view.value) return
    const topics = batch.events.flatMap((event) => (event.type === 'changed' ? event.topics : []))
    for (const query of shown) query.notice(topics)
  })
  setInterval(() => {
    if (document.hidden) return
    for (const query of shown) query.tick(performance.now())
  }, TICK_MS)
}
