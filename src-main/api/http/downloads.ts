import { randomBytes } from 'node:crypto'
import type { ServerResponse } from 'node:http'
import { pipeline } from 'node:stream/promises'
import { Fault } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import { codeOf } from '../../store/disk/durable-file'
import type { DownloadStream } from '../node-api'

/** Downloads that a browser may fetch once, and soon, with no header. */
export class DownloadLinks {
  private readonly waiting = new Map<string, DownloadStream>()

  /** Gives the link's secret. */
  add(download: DownloadStream): string | Fault {
    if (this.waiting.size >= LIMITS.apiConnections) {
      const message = 'Too many download links are unused. Fetch them, or try again in a minute.'
      return new Fault('limit-exceeded', message)
    }
    const secret = randomBytes(24).toString('base64url')
    this.waiting.set(secret, download)
    setTimeout(() => this.waiting.delete(secret), LIMITS.downloadLinkMs).unref()
    return secret
  }

  take(secret: string): DownloadStream | Fault {
    const download = this.waiting.get(secret)
    this.waiting.delete(secret)
    return (
      download ?? new Fault('not-found', 'This link was used or has expired. Ask for a new one.')
    )
  }
}

/** RFC 6266 §4.3: a plain name for old clients, and the exact one in UTF-8. */
function attachment(fileName: string): string {
  const plain = fileName.replace(/[^\w. -]/g, '_')
  const exact = [...Buffer.from(fileName)]
    .map((byte) => {
      const character = String.fromCharCode(byte)
      return /[\w.-]/.test(character) ? character : `%${byte.toString(16).padStart(2, '0')}`
    })
    .join('')
  return `attachment; filename="${plain}"; filename*=UTF-8''${exact}`
}

/** A failure halfway cuts the connection, so that part of a file never looks like all of it. */
export async function sendDownload(
  response: ServerResponse,
  { fileName, sizeBytes, chunks }: DownloadStream,
  logError: (error: unknown) => void,
): Promise<void> {
  response.writeHead(200, {
    'Content-Type': 'application/octet-stream',
    'Content-Disposition': attachment(fileName),
    ...(sizeBytes === undefined ? {} : { 'Content-Length': sizeBytes }),
  })
  try {
    await pipeline(chunks, response)
  } catch (error) {
    const readerLeft = codeOf(error) === 'ERR_STREAM_PREMATURE_CLOSE'
    if (!readerLeft) logError(error)
  }
}
