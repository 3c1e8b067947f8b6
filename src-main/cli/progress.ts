import { formatBytes } from '../bundle/size'
import { formatDuration } from '../bundle/duration'

const REDRAW_MS = 250
const CLEAR_LINE = '\r\x1b[K'

function describe(doneBytes: number, totalBytes: number | undefined, elapsedMs: number): string {
  const bytesPerMs = doneBytes / elapsedMs
  const rate = `${formatBytes(bytesPerMs * 1000)}/s`
  if (!totalBytes || doneBytes === 0) return `${formatBytes(doneBytes)}, ${rate}`
  const percent = Math.floor((100 * doneBytes) / totalBytes)
  const left = formatDuration(Math.ceil((totalBytes - doneBytes) / bytesPerMs / 1000) * 1000)
  return `${formatBytes(doneBytes)} of ${formatBytes(totalBytes)} (${percent}%), ${rate}, ${left} left`
}

/** Shows on a terminal how far a long transfer has got. A short one shows nothing. */
export async function* withProgress(
  chunks: AsyncIterable<Uint8Array>,
  totalBytes: number | undefined,
): AsyncGenerator<Uint8Array> {
  const startMs = performance.now()
  let drawnMs = startMs
  let doneBytes = 0
  try {
    for await (const chunk of chunks) {
      yield chunk
      doneBytes += chunk.length
      const nowMs = performance.now()
      if (!process.stderr.isTTY || nowMs - drawnMs < REDRAW_MS) continue
      drawnMs = nowMs
      process.stderr.write(CLEAR_LINE + describe(doneBytes, totalBytes, nowMs - startMs))
    }
  } finally {
    if (drawnMs > startMs) process.stderr.write(CLEAR_LINE)
  }
}
