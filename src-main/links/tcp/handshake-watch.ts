import type { Socket } from 'node:net'
import { LIMITS } from '../../bundle/limits'

const LOOK_MS = 500
/** What this node has written may still be crossing a line as slow as this: 800 bit/s. */
const SLOWEST_BYTES_PER_SECOND = 100

/**
 * Gives up on a handshake that has gone silent. TLS takes many seconds on a slow link, so it may
 * continue while bytes move. Returns a function that stops the watch.
 */
export function watchHandshake(
  socket: Socket,
  lightTimeMs: number,
  giveUp: (afterMs: number) => void,
): () => void {
  let [elapsedMs, silentMs, answeredBytes, writtenBytes] = [0, 0, 0, 0]
  let { bytesRead, connecting } = socket
  const look = (): void => {
    elapsedMs += LOOK_MS
    silentMs += LOOK_MS
    if (socket.bytesRead > bytesRead) answeredBytes = writtenBytes
    const connected = connecting && !socket.connecting && elapsedMs > LOOK_MS
    if (socket.bytesRead > bytesRead || connected) silentMs = 0
    ;({ bytesRead, connecting, bytesWritten: writtenBytes } = socket)
    const crossingMs = 1000 * Math.floor((writtenBytes - answeredBytes) / SLOWEST_BYTES_PER_SECOND)
    const silent = silentMs >= LIMITS.handshakeMs + 2 * lightTimeMs + crossingMs
    if (silent || elapsedMs >= LIMITS.slowHandshakeMs + 8 * lightTimeMs) giveUp(elapsedMs)
    else timer = setTimeout(look, LOOK_MS)
  }
  let timer = setTimeout(look, LOOK_MS)
  return () => clearTimeout(timer)
}
