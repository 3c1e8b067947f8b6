import { LIMITS } from '../../bundle/limits'
import type { Refusal } from '../channel'
import type { ChunkReceiver } from '../chunks/chunk-receiver'
import { LARGEST_BODY_BYTES, type ChunkHeader } from '../chunks/messages'
import type { IncomingProgress } from '../chunks/partials'
import { Fifo } from '../common/fifo'
import { TransferBuffer, type Deliver } from './transfer-buffer'
import {
  END,
  START,
  type SessionCodec,
  type SessionParameters,
  type RefusalCode,
  type SegmentHeader,
} from './session-codec'
import type { OutputBuffer } from './output-buffer'
import type { SessionContext } from './session-context'

interface TransferRefusal {
  readonly code: RefusalCode
  readonly message: string
}

/** The acknowledgement or refusal that is to be sent for one segment. */
interface Answer {
  readonly segment: SegmentHeader
  readonly totalBytes: number
  ready: boolean
  transferRefusal: TransferRefusal | undefined
}

/** A message of the chunk protocol that is arriving. */
interface Message {
  readonly chunkHeader: ChunkHeader
  /** The body so far. It stays empty for a chunk, whose bytes go straight to their file. */
  readonly parts: Buffer[]
  written: Promise<Refusal | undefined> | undefined
}

const TERMINATING: TransferRefusal = { code: 'terminating', message: 'The session is ending.' }
const BAD_EXTENSION: TransferRefusal = {
  code: 'extension-failure',
  message: 'The transfer has an extension that this node cannot honour.',
}
const WRONG_LENGTH: TransferRefusal = {
  code: 'not-acceptable',
  message: 'The transfer is empty, or not as long as it was declared to be.',
}
const TOO_LARGE: TransferRefusal = {
  code: 'not-acceptable',
  message: `The bundle is larger than ${LIMITS.bundleBytes} bytes.`,
}
const LONG_MESSAGE: TransferRefusal = {
  code: 'not-acceptable',
  message: `The bundle's blocks take more than ${LIMITS.envelopeBytes} bytes.`,
}

/** The incoming half of a session: segments become bundles, and answers leave in their order. */
export class SessionReceiver {
  /** Whether anything arrived since the session last cleared this. */
  progressed = false
  /** Whether a view of the read buffer was passed on since the session last cleared this. */
  readBufferInUse = false
  private readonly answers = new Fifo<Answer>()
  private waitingBytes = 0
  private accepting = true
  private answersStopped = false

  /** The latest segment of the transfer under way. */
  private current: SegmentHeader | undefined
  private segmentBytesLeft = 0
  private receivedBytes = 0
  private declaredBytes: number | undefined
  private buffer: TransferBuffer | undefined
  private progress: IncomingProgress | undefined
  private message: Message | undefined
  /** How many chunked bundles are being checked and stored. */
  private completing = 0
  private transferRefusal: TransferRefusal | undefined

  constructor(
    private readonly context: SessionContext,
    private readonly codec: SessionCodec,
    private readonly peer: SessionParameters,
    private readonly wake: () => void,
    private readonly chunks: ChunkReceiver | undefined,
  ) {}

  /** A transfer has begun, and its sender is expected to finish it. */
  get midTransfer(): boolean {
    return (
      this.current !== undefined &&
      (this.transferRefusal === undefined || this.segmentBytesLeft > 0)
    )
  }

  get owesAnswers(): boolean {
    return this.answers.length + this.completing > 0
  }

  get busy(): boolean {
    return this.midTransfer || this.owesAnswers || this.chunks?.busy === true
  }

  /** Whether to pause reading. That depends only on the disk, so two busy nodes cannot deadlock. */
  get congested(): boolean {
    return (
      this.answers.length + this.completing >= LIMITS.unacknowledgedTransfers ||
      this.waitingBytes >= LIMITS.unacknowledgedBytes ||
      (this.waitingBytes > 0 && this.context.budget.tight) ||
      (this.buffer?.congested ?? false)
    )
  }

  /** Gives what is wrong with the segment, if the session cannot go on. */
  segment(segment: SegmentHeader): string | undefined {
    const { current } = this
    if (segment.flags & START) {
      if (this.midTransfer) return 'the start of a bundle in the middle of another'
      this.begin(segment)
    } else if (current?.idLow !== segment.idLow || current.idHigh !== segment.idHigh) {
      return 'a segment of a bundle that it had not started'
    }
    this.current = segment
    this.segmentBytesLeft = segment.length
    this.transferRefusal ??= this.checkLength(segment)
    if (this.transferRefusal !== undefined) this.refuseTransfer(segment, this.transferRefusal)
    if (segment.length === 0) this.endSegment(segment)
    return undefined
  }

  data(chunk: Buffer, start: number, end: number): void {
    const segment = this.current
    if (segment === undefined) return
    const length = end - start
    this.progressed = true
    this.context.traffic.bytesReceived += length
    if (this.message) this.addToMessage(this.message, chunk.subarray(start, end))
    else if (this.transferRefusal === undefined) {
      if (segment.flags & END && this.receivedBytes === 0 && length === segment.length) {
        this.current = undefined
        this.readBufferInUse = true
        return this.deliver(chunk.subarray(start, end), this.awaitHost(segment, length))
      }
      this.collect(segment, chunk, start, end)
    }
    this.receivedBytes += length
    this.segmentBytesLeft -= length
    if (this.segmentBytesLeft === 0) this.endSegment(segment)
  }

  /** Reports the progress of an unchunked incoming bundle. Returns whether there is one. */
  tick(): boolean {
    const { buffer, context } = this
    if (buffer) this.progress ??= context.partials.trackWhole(buffer.start, context.origin)
    this.progress?.count(this.receivedBytes)
    return buffer !== undefined
  }

  /** Writes the answers that are due. Gives the reason if a refusal cannot be put on the wire. */
  answer(out: OutputBuffer): string | undefined {
    let unsentRefusal: string | undefined
    for (let next = this.answers.at(0); next?.ready; next = this.answers.at(0)) {
      this.answers.shift()
      const { segment, transferRefusal } = next
      if (this.answersStopped) continue
      if (transferRefusal === undefined) {
        if (this.peer.acks) this.codec.acknowledge?.(out, segment, next.totalBytes)
      } else if (this.mayRefuse(transferRefusal))
        this.codec.refuse?.(out, segment, transferRefusal.code)
      else {
        // RFC 7242 §5.4: answers are matched by order, so a later one would be taken for this one.
        this.answersStopped = true
        unsentRefusal = transferRefusal.message
      }
    }
    return unsentRefusal
  }

  /** RFC 9174 §6.1. A sender that gets no acknowledgements never resends, so it is exempt. */
  stopAccepting(): void {
    this.accepting = !this.peer.acks
  }

  /** Drops the transfer under way. Complete bundles still reach the agent. */
  abandon(): void {
    this.buffer?.abandon()
    this.buffer = this.current = this.message = undefined
    this.endProgress(true)
    this.chunks?.close()
  }

  /** TCPCLv3 has no "session terminating" code, and a sender may drop what is refused with none. */
  private mayRefuse({ code }: TransferRefusal): boolean {
    return this.peer.refusals && (code !== 'terminating' || this.codec.acksAfterTerm)
  }

  private begin(segment: SegmentHeader): void {
    this.receivedBytes = 0
    this.declaredBytes = segment.totalBytes
    const { chunkHeader } = segment
    if (segment.badExtension || (chunkHeader && !this.chunks)) this.transferRefusal = BAD_EXTENSION
    else this.transferRefusal = this.accepting ? undefined : TERMINATING
    this.message = chunkHeader && { chunkHeader, parts: [], written: undefined }
  }

  private endProgress(interrupted: boolean): void {
    this.progress?.end(interrupted)
    this.progress = undefined
  }

  private addToMessage(message: Message, bytes: Buffer): void {
    const { kind, handle, offset } = message.chunkHeader
    if (kind !== 'chunk') return void message.parts.push(Buffer.from(bytes))
    const { length } = bytes
    this.readBufferInUse = true
    this.countWaiting(length)
    message.written = this.chunks?.write(handle, offset + this.receivedBytes, bytes).finally(() => {
      this.countWaiting(-length)
      this.wake()
    })
  }

  private endMessage(
    { chunkHeader, parts, written }: Message,
    segment: SegmentHeader,
    totalBytes: number,
  ): void {
    const answer: Answer = { segment, totalBytes, ready: false, transferRefusal: undefined }
    // Checking a large bundle takes long, and must not hold up the answers to what follows it.
    const inOrder = chunkHeader.kind !== 'end'
    if (inOrder) this.answers.push(answer)
    else this.completing++
    const settle = (refusal?: Refusal): void => {
      answer.ready = true
      answer.transferRefusal = refusal
      if (inOrder) return this.wake()
      this.completing--
      if (refusal === undefined) this.context.traffic.bundlesReceived++
      this.queueAnswer(answer)
    }
    if (written) void written.then(settle)
    else this.chunks?.take(chunkHeader, Buffer.concat(parts), settle)
  }

  private checkLength(segment: SegmentHeader): TransferRefusal | undefined {
    const reachedBytes = this.receivedBytes + segment.length
    const totalBytes = this.declaredBytes ?? reachedBytes
    if (totalBytes > LIMITS.bundleBytes) return TOO_LARGE
    const buffered = this.message !== undefined && this.message.chunkHeader.kind !== 'chunk'
    if (buffered && totalBytes > LARGEST_BODY_BYTES) return LONG_MESSAGE
    const fits =
      segment.flags & END
        ? reachedBytes === totalBytes && totalBytes > 0
        : reachedBytes <= totalBytes
    return fits ? undefined : WRONG_LENGTH
  }

  private collect(segment: SegmentHeader, chunk: Buffer, start: number, end: number): void {
    const buffer = (this.buffer ??= new TransferBuffer(
      this.context.host,
      this.context.budget,
      this.wake,
    ))
    if (this.segmentBytesLeft === segment.length) {
      const exact = this.declaredBytes !== undefined || (segment.flags & END) !== 0
      buffer.expect(this.declaredBytes ?? this.receivedBytes + segment.length, exact)
    }
    if (buffer.refusal === undefined) buffer.add(chunk, start, end)
    else this.refuseTransfer(segment, buffer.refusal)
  }

  /** RFC 9174 §5.2.4: a transfer is refused at once, and again for each of its later segments. */
  private refuseTransfer(segment: SegmentHeader, transferRefusal: TransferRefusal): void {
    this.transferRefusal = transferRefusal
    this.buffer?.abandon()
    this.buffer = this.message = undefined
    this.endProgress(false)
    this.queueAnswer({ segment, totalBytes: 0, ready: true, transferRefusal })
  }

  private endSegment(segment: SegmentHeader): void {
    const { buffer, message, receivedBytes: totalBytes } = this
    if (segment.flags & END) {
      this.buffer = this.current = this.message = undefined
      this.endProgress(false)
      if (message) this.endMessage(message, segment, totalBytes)
      buffer?.finish(this.deliver, this.awaitHost(segment, totalBytes))
    } else if (this.transferRefusal === undefined) {
      this.queueAnswer({ segment, totalBytes, ready: true, transferRefusal: undefined })
    }
  }

  private queueAnswer(answer: Answer): void {
    this.answers.push(answer)
    this.wake()
  }

  private awaitHost(segment: SegmentHeader, totalBytes: number): (refusal?: Refusal) => void {
    const answer: Answer = { segment, totalBytes, ready: false, transferRefusal: undefined }
    const heldBytes = Math.min(totalBytes, LIMITS.inMemoryBundleBytes)
    this.answers.push(answer)
    this.countWaiting(heldBytes)
    return (refusal) => {
      answer.ready = true
      if (refusal === undefined || this.acknowledgesDespite(refusal))
        this.context.traffic.bundlesReceived++
      else answer.transferRefusal = refusal
      this.countWaiting(-heldBytes)
      this.wake()
    }
  }

  /**
   * Whether to acknowledge a bundle that the agent refused. Every implementation understands that
   * for a duplicate; and where refusals cannot be sent, a malformed bundle would otherwise be
   * resent for ever.
   */
  private acknowledgesDespite({ code }: Refusal): boolean {
    return code === 'completed' || (code === 'not-acceptable' && !this.peer.refusals)
  }

  private countWaiting(bytes: number): void {
    this.waitingBytes += bytes
    this.context.budget.usedBytes += bytes
  }

  private readonly deliver: Deliver = (bytes, done, free) => {
    this.context.host.receive(bytes, this.context.origin, done, free)
  }
}
