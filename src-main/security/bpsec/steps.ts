import type { Eventually } from '../../bundle/payload'

/**
 * A procedure written once for both kinds of payload. `yield* wait(x)` stands where `await x`
 * would, but `run` stays synchronous until it meets a real promise.
 */
export type Steps<T> = Generator<Promise<unknown>, T, unknown>

export function* wait<T>(value: Eventually<T>): Steps<T> {
  return value instanceof Promise ? ((yield value) as T) : value
}

export function run<T>(steps: Steps<T>, input?: unknown): Eventually<T> {
  const step = steps.next(input)
  return step.done ? step.value : step.value.then((value) => run(steps, value))
}
