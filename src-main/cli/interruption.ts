import { warn } from './output'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const
const GRACE_MS = 30_000

/**
 * Aborts when the process is asked to end, which it must then do by itself. A repeated signal does
 * not hurry it, since npm passes on a Ctrl+C that the terminal has already sent.
 */
export function interruption(): AbortSignal {
  const controller = new AbortController()
  for (const signal of SIGNALS) process.on(signal, () => controller.abort())
  controller.signal.addEventListener('abort', () => {
    setTimeout(() => {
      warn('Gave up on stopping in order. All that was acknowledged is on disk.')
      process.exit(1)
    }, GRACE_MS).unref()
  })
  return controller.signal
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve()
    else signal.addEventListener('abort', () => resolve())
  })
}
