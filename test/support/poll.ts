import { setTimeout } from 'node:timers/promises'

/** For where `expect.poll` does not work: in hooks, and outside Vitest. */
export async function poll(condition, everyMs, timeoutMs) {
  const deadlineMs = Date.now() + timeoutMs
  while (!(await condition())) {
    if (Date.now() > deadlineMs) throw new Error(`Timed out waiting for ${condition}`)
    await setTimeout(everyMs)
  }
}
