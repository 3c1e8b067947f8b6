import { setImmediate as nextTurn } from 'node:timers/promises'
import type { RawData, WebSocket } from 'ws'
import { z } from 'zod'
import { LIMITS } from '../../bundle/limits'
import { OPERATIONS, type EventBatch, type SocketMessage } from '../contract'
import type { Gateway } from '../gateway'
import type { Session } from '../node-api'
import { parseJson } from './messages'

/** RFC 6455 §7.4.1. */
const INVALID_DATA = 1007

const QUERIES = new Set(
  Object.entries(OPERATIONS).flatMap(([name, { kind }]) => (kind === 'query' ? [name] : [])),
)

const envelopeSchema = z.looseObject({ id: z.int(), name: z.string().catch('') })
type Envelope = z.output<typeof envelopeSchema>

function envelopeOf(text: string): Envelope | undefined {
  try {
    return envelopeSchema.parse(parseJson(text))
  } catch {
    return undefined
  }
}

/** One WebSocket. A client that does not read is not read from, so it cannot grow our memory. */
export class SocketSession {
  private readonly ended = new AbortController()
  private readonly session: Session
  private readonly waiting: string[] = []
  private inFlight = 0
  private inFlightBytes = 0
  private unreadEventBytes = 0
  private starting = false

  constructor(
    private readonly socket: WebSocket,
    private readonly gateway: Gateway,
    kind: Session['kind'],
  ) {
    this.session = { kind, lasting: true, signal: this.ended.signal }
  }

  serve(): void {
    const unsubscribe = this.gateway.subscribe((batch) => this.publish(batch))
    this.socket.on('message', (data: RawData) => {
      this.waiting.push(data.toString())
      void this.startWaiting()
    })
    // ws has already sent the close code that names the client's mistake.
    this.socket.on('error', () => this.ended.abort())
    this.socket.once('close', () => {
      unsubscribe()
      this.ended.abort()
    })
  }

  private hasRoom(): boolean {
    return (
      !this.ended.signal.aborted &&
      this.inFlight < LIMITS.apiCallsInFlight &&
      this.inFlightBytes < LIMITS.requestBytes &&
      this.socket.bufferedAmount < LIMITS.apiUnreadBytes
    )
  }

  private async startWaiting(): Promise<void> {
    if (this.waiting.length > LIMITS.apiCallsInFlight) this.socket.pause()
    if (this.starting) return
    this.starting = true
    while (this.hasRoom()) {
      const text = this.waiting.shift()
      if (text === undefined) break
      const call = envelopeOf(text)
      if (call) void this.answer(call, text.length)
      else this.socket.close(INVALID_DATA, 'Send each call as JSON with a whole number as its id.')
      // A query's answer can be large, and must count as unread before the next is started.
      if (call && QUERIES.has(call.name)) await nextTurn()
    }
    this.starting = false
    if (this.waiting.length > 0) this.socket.pause()
    else this.socket.resume()
  }

  private async answer(call: Envelope, sizeBytes: number): Promise<void> {
    this.inFlight++
    this.inFlightBytes += sizeBytes
    const reply = await this.gateway.call(call, this.session)
    const message: SocketMessage = { type: 'reply', id: call.id, ...reply }
    this.socket.send(JSON.stringify(message), () => {
      this.inFlight--
      this.inFlightBytes -= sizeBytes
      void this.startWaiting()
    })
  }

  private publish(batch: EventBatch): void {
    const text = JSON.stringify({ type: 'events', ...batch } satisfies SocketMessage)
    this.unreadEventBytes += text.length
    if (this.unreadEventBytes > LIMITS.apiUnreadBytes) return this.socket.terminate()
    this.socket.send(text, () => {
      this.unreadEventBytes -= text.length
      void this.startWaiting()
    })
  }
}
