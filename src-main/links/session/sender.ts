import type { Frame } from '../../bundle/payload'
import type { Free, SendFailure } from '../channel'
import { Fifo } from '../fifo'
import { interrupted, misfit, SendWindow, type SendDone } from '../send-window'
import { END, START, type Dialect, type Hello } from './dialect'
import type { Output } from './output'
import type { Seat } from './seat'
import { Transfer } from './transfer'

const LARGEST_SEGMENT_BYTES = 1024 * 1024 + 4096
const SMALLEST_SEGMENT_BYTES = 1024

/** What the session has to do about an answer from the neighbour. */
export type AnswerProblem = 'unknown-transfer' | 'beyond-sent' | 'ambiguous'

/** The outgoing half of a session: bundles become segments, and answers finish them. */
export class Sender {
  readonly window: SendWindow
  /** Whether the neighbour answered anything since the session last cleared this. */
  progressed = false
  /** Set when a payload fails in mid-transfer. No protocol here can take a transfer back. */
  failure: string | undefined
  private readonly queued = new Fifo<Transfer>()
  /** Begun and unanswered, with consecutive IDs. */
  private readonly begun = new Fifo<Transfer>()
  private current: Transfer | undefined
  private nextId = 0
  /** For the bundles that end in the write under way. An acknowledgement is no proof of that. */
  private readonly freeOnceWritten: Free[] = []

  constructor(
    private readonly seat: Seat,
    private readonly dialect: Dialect,
    private readonly hello: Hello,
    private readonly wake: () => void,
  ) {
    this.window = new SendWindow(seat.pacer, seat.traffic)
  }

  get midTransfer(): boolean {
    return this.current !== undefined
  }

  /** The length of the oldest bundle with bytes that have left and are not confirmed, or 0. */
  get awaitedBytes(): number {
    const oldest = this.begun.at(0)
    return oldest && oldest.sentBytes > oldest.sending.confirmedBytes ? oldest.sending.length : 0
  }

  /** Some bundle has left whole, and only its answer is missing. */
  get awaitsLastAnswer(): boolean {
    return this.begun.length > (this.current === undefined ? 0 : 1)
  }

  send(frame: Frame, done: SendDone, free?: Free): void {
    this.queued.push(new Transfer(this.window.add(frame, done), free, this.wake))
    this.wake()
  }

  /**
   * Writes whole segments, and few enough that an acknowledgement never waits long behind them.
   * Gives how long the rate limit holds back the rest, or 0.
   */
  fill(out: Output): number {
    const { pacer } = this.seat
    const shareBytes = Math.max(SMALLEST_SEGMENT_BYTES, Math.ceil(this.window.sizeBytes / 4))
    const segmentBytes = Math.min(
      shareBytes,
      pacer.shareBytes,
      this.hello.maxSegmentBytes,
      LARGEST_SEGMENT_BYTES,
    )
    const fullAt = out.length + shareBytes
    while (out.length < fullAt) {
      const transfer = this.nextReady()
      if (transfer === undefined) break
      const waitMs = pacer.waitMs()
      if (waitMs > 0) return waitMs
      const before = out.length
      this.writeSegment(out, transfer, Math.min(segmentBytes, transfer.readyBytes))
      pacer.spend(out.length - before)
    }
    return 0
  }

  /** Everything that `fill` gave has left. Where nothing is acknowledged, that has to do. */
  written(): void {
    for (const free of this.freeOnceWritten.splice(0)) free()
    if (this.hello.acks) return
    for (let oldest = this.begun.at(0); oldest !== undefined; oldest = this.begun.at(0)) {
      this.acknowledged(undefined, oldest.sentBytes)
      if (oldest === this.current) break
    }
  }

  /** Any length up to what was sent counts, since ION also acknowledges inside a segment. */
  acknowledged(id: number | undefined, totalBytes: number): AnswerProblem | undefined {
    const transfer = this.find(id)
    if (transfer === undefined) return this.stray(id)
    if (totalBytes > transfer.sentBytes) return 'beyond-sent'
    if (totalBytes > transfer.sending.confirmedBytes) this.progressed = true
    this.window.confirm(transfer.sending, totalBytes)
    this.forgetFinished()
    return undefined
  }

  refused(id: number | undefined, failure: SendFailure): AnswerProblem | undefined {
    const transfer = this.find(id)
    if (transfer === undefined) return this.stray(id)
    // RFC 7242 §5.4 leaves open whether the later segments are refused too. A wrong guess would
    // credit one bundle with the acknowledgement of another.
    const ambiguous = id === undefined && transfer.sending.confirmedBytes < transfer.segmentStart
    if (transfer === this.current) this.current = undefined
    this.progressed = true
    this.window.finish(transfer.sending, failure)
    this.forgetFinished()
    return ambiguous ? 'ambiguous' : undefined
  }

  interrupt(message: string): void {
    this.current = undefined
    for (const transfers of [this.begun, this.queued]) {
      for (let next = transfers.shift(); next !== undefined; next = transfers.shift()) {
        this.window.finish(next.sending, interrupted(next.readError ?? message))
      }
    }
  }

  private nextReady(): Transfer | undefined {
    if (this.current !== undefined) {
      this.failure = this.current.readError
      return this.failure === undefined && this.current.readyBytes > 0 ? this.current : undefined
    }
    // The count keeps a host that answers each failure with another such bundle from looping here.
    for (let left = this.queued.length; left > 0; left--) {
      const next = this.queued.at(0)
      if (next === undefined) break
      const failure =
        next.readError === undefined
          ? misfit(next.sending.length, this.hello.maxTransferBytes)
          : interrupted(next.readError)
      if (failure === undefined) return next.readyBytes > 0 ? next : undefined
      this.queued.shift()
      this.window.finish(next.sending, failure)
    }
    return undefined
  }

  private writeSegment(out: Output, transfer: Transfer, length: number): void {
    const totalBytes = transfer.sending.length
    const first = transfer.sentBytes === 0
    const last = transfer.sentBytes + length === totalBytes
    if (first) {
      this.queued.shift()
      this.begun.push(transfer)
      transfer.id = this.nextId++
    }
    const flags = (first ? START : 0) | (last ? END : 0)
    this.dialect.segment(out, transfer.id, flags, length, totalBytes)
    transfer.write(out, length)
    this.seat.traffic.bytesSent += length
    this.current = last ? undefined : transfer
    if (last && transfer.free) this.freeOnceWritten.push(transfer.free)
  }

  private find(id: number | undefined): Transfer | undefined {
    const oldest = this.begun.at(0)
    return id === undefined || oldest === undefined ? oldest : this.begun.at(id - oldest.id)
  }

  /** Answers to a refused transfer may still be on their way, and mean nothing. */
  private stray(id: number | undefined): AnswerProblem | undefined {
    return id !== undefined && id < this.nextId ? undefined : 'unknown-transfer'
  }

  private forgetFinished(): void {
    while (this.begun.at(0)?.sending.finished) this.begun.shift()
  }
}
