import { LIMITS } from '../../bundle/limits'
import type { Refusal } from '../channel'
import type { ChunkReceiver } from '../chunks/chunk-receiver'
import { LARGEST_BODY_BYTES, type Mark } from '../chunks/messages'
import type { Watched } from '../chunks/partials'
import { Fifo } from '../common/fifo'
import { Assembly, type Deliver } from './assembly'
import { END, START, type Dialect, type Hello, type RefusalCode, type Segment } from './dialect'
import type { Output } from './output'
import type { SessionContext } from './session-context'

interface Objection {
  readonly code: RefusalCode
  readonly message: string
}

/** What is owed for one segment. */
interface Answer {
  readonly segment: Segment
  readonly totalBytes: number
  ready: boolean
  objection: Objection | undefined
}

/** A message of the chunk protocol that is arriving. */
interface Message {
  readonly mark: Mark
  /** The bytes so far, unless it is a chunk. Those go straight to their file. */
  readonly parts: Buffer[]
  written: Promise<Refusal | undefined> | undefined
}

const TERMINATING: Objection = { code: 'terminating', message: 'The session is ending.' }
const BAD_EXTENSION: Objection = {
  code: 'extension-failure',
  message: 'The transfer has an extension that this node cannot honour.',
}
const WRONG_LENGTH: Objection = {
  code: 'not-acceptable',
  message: 'The transfer is empty, or not as long as it was declared to be.',
}
const TOO_LARGE: Objection = {
  code: 'not-acceptable',
  message: `The bundle is larger than ${LIMITS.bundleBytes} bytes.`,
}
const LONG_MESSAGE: Objection = {
  code: 'not-acceptable',
  message: `The bundle's blocks take more than ${LIMITS.envelopeBytes} bytes.`,
}

/** The incoming half of a session: segments become bundles, and answers leave in their order. */
export class Receiver {
  /** Whether anything arrived since the session last cleared this. */
  progressed = false
  /** Whether the host was given a view of a read since the session last cleared this. */
  lentRead = false
  private readonly answers = new Fifo<Answer>()
  private waitingBytes = 0
  private accepting = true
  private mute = false

  /** The latest segment of the transfer under way. */
  private current: Segment | undefined
  private segmentBytesLeft = 0
  private receivedBytes = 0
  private declaredBytes: number | undefined
  private assembly: Assembly | undefined
  private watched: Watched | undefined
  private message: Message | undefined
  /** The bundles in chunks that are being checked and stored. */
  private completing = 0
  private objection: Objection | undefined

  constructor(
    private readonly seat: SessionContext,
    private readonly dialect: Dialect,
    private readonly hello: Hello,
    private readonly wake: () => void,
    private readonly chunks: ChunkReceiver | undefined,
  ) {}

  /** A transfer has begun, and its sender is expected to finish it. */
  get midTransfer(): boolean {
    return this.current !== undefined && (this.objection === undefined || this.segmentBytesLeft > 0)
  }

  get owesAnswers(): boolean {
    return this.answers.length + this.completing > 0
  }

  get busy(): boolean {
    return this.midTransfer || this.owesAnswers || this.chunks?.busy === true
  }

  /** Depends on the disk alone, never on the neighbour, so two busy nodes cannot deadlock. */
  get congested(): boolean {
    return (
      this.answers.length + this.completing >= LIMITS.unacknowledgedTransfers ||
      this.waitingBytes >= LIMITS.unacknowledgedBytes ||
      (this.waitingBytes > 0 && this.seat.budget.tight) ||
      (this.assembly?.congested ?? false)
    )
  }

  /** Gives what is wrong with the segment, if the session cannot go on. */
  segment(segment: Segment): string | undefined {
    const { current } = this
    if (segment.flags & START) {
      if (this.midTransfer) return 'the start of a bundle in the middle of another'
      this.begin(segment)
    } else if (current?.idLow !== segment.idLow || current.idHigh !== segment.idHigh) {
      return 'a segment of a bundle that it had not started'
    }
    this.current = segment
    this.segmentBytesLeft = segment.length
    this.objection ??= this.checkLength(segment)
    if (this.objection !== undefined) this.object(segment, this.objection)
    if (segment.length === 0) this.endSegment(segment)
    return undefined
  }

  data(chunk: Buffer, start: number, end: number): void {
    const segment = this.current
    if (segment === undefined) return
    const length = end - start
    this.progressed = true
    this.seat.traffic.bytesReceived += length
    if (this.message) this.addToMessage(this.message, chunk.subarray(start, end))
    else if (this.objection === undefined) {
      if (segment.flags & END && this.receivedBytes === 0 && length === segment.length) {
        this.current = undefined
        this.lentRead = true
        return this.deliver(chunk.subarray(start, end), this.awaitHost(segment, length))
      }
      this.collect(segment, chunk, start, end)
    }
    this.receivedBytes += length
    this.segmentBytesLeft -= length
    if (this.segmentBytesLeft === 0) this.endSegment(segment)
  }

  /** A whole bundle that is still arriving at a tick is shown to the operator. Gives whether one is. */
  tick(): boolean {
    const { assembly, seat } = this
    if (assembly) this.watched ??= seat.partials.watch(assembly.start, seat.origin)
    this.watched?.count(this.receivedBytes)
    return assembly !== undefined
  }

  /** Writes the answers that are due. Gives the reason if a refusal cannot be put on the wire. */
  answer(out: Output): string | undefined {
    let unspoken: string | undefined
    for (let next = this.answers.at(0); next?.ready; next = this.answers.at(0)) {
      this.answers.shift()
      const { segment, objection } = next
      if (this.mute) continue
      if (objection === undefined) {
        if (this.hello.acks) this.dialect.acknowledge?.(out, segment, next.totalBytes)
      } else if (this.mayRefuse(objection)) this.dialect.refuse?.(out, segment, objection.code)
      else {
        // RFC 7242 §5.4: answers are matched by order, so a later one would be taken for this one.
        this.mute = true
        unspoken = objection.message
      }
    }
    return unspoken
  }

  /** RFC 9174 §6.1. A sender that gets no answers would not send a bundle again, so it is heard out. */
  stopAccepting(): void {
    this.accepting = !this.hello.acks
  }

  /** Drops the transfer under way. Complete bundles still reach the host. */
  abandon(): void {
    this.assembly?.abandon()
    this.assembly = this.current = this.message = undefined
    this.stopWatching(true)
    this.chunks?.close()
  }

  /** Version 3 has no word for "not now", and a sender may drop what is refused without one. */
  private mayRefuse({ code }: Objection): boolean {
    return this.hello.refusals && (code !== 'terminating' || this.dialect.lingers)
  }

  private begin(segment: Segment): void {
    this.receivedBytes = 0
    this.declaredBytes = segment.totalBytes
    const { mark } = segment
    if (segment.badExtension || (mark && !this.chunks)) this.objection = BAD_EXTENSION
    else this.objection = this.accepting ? undefined : TERMINATING
    this.message = mark && { mark, parts: [], written: undefined }
  }

  private stopWatching(interrupted: boolean): void {
    this.watched?.end(interrupted)
    this.watched = undefined
  }

  private addToMessage(message: Message, bytes: Buffer): void {
    const { kind, handle, offset } = message.mark
    if (kind !== 'chunk') return void message.parts.push(Buffer.from(bytes))
    const { length } = bytes
    this.lentRead = true
    this.hold(length)
    message.written = this.chunks?.write(handle, offset + this.receivedBytes, bytes).finally(() => {
      this.hold(-length)
      this.wake()
    })
  }

  private endMessage(
    { mark, parts, written }: Message,
    segment: Segment,
    totalBytes: number,
  ): void {
    const answer: Answer = { segment, totalBytes, ready: false, objection: undefined }
    // Checking a large bundle takes long, and must not hold up the answers to what follows it.
    const inOrder = mark.kind !== 'end'
    if (inOrder) this.answers.push(answer)
    else this.completing++
    const settle = (refusal?: Refusal): void => {
      answer.ready = true
      answer.objection = refusal
      if (inOrder) return this.wake()
      this.completing--
      if (refusal === undefined) this.seat.traffic.bundlesReceived++
      this.owe(answer)
    }
    if (written) void written.then(settle)
    else this.chunks?.take(mark, Buffer.concat(parts), settle)
  }

  private checkLength(segment: Segment): Objection | undefined {
    const reachedBytes = this.receivedBytes + segment.length
    const totalBytes = this.declaredBytes ?? reachedBytes
    if (totalBytes > LIMITS.bundleBytes) return TOO_LARGE
    const buffered = this.message !== undefined && this.message.mark.kind !== 'chunk'
    if (buffered && totalBytes > LARGEST_BODY_BYTES) return LONG_MESSAGE
    const fits =
      segment.flags & END
        ? reachedBytes === totalBytes && totalBytes > 0
        : reachedBytes <= totalBytes
    return fits ? undefined : WRONG_LENGTH
  }

  private collect(segment: Segment, chunk: Buffer, start: number, end: number): void {
    const assembly = (this.assembly ??= new Assembly(this.seat.host, this.seat.budget, this.wake))
    if (this.segmentBytesLeft === segment.length) {
      const exact = this.declaredBytes !== undefined || (segment.flags & END) !== 0
      assembly.expect(this.declaredBytes ?? this.receivedBytes + segment.length, exact)
    }
    if (assembly.refusal === undefined) assembly.add(chunk, start, end)
    else this.object(segment, assembly.refusal)
  }

  /** RFC 9174 §5.2.4: at once, and again for each later segment of the transfer. */
  private object(segment: Segment, objection: Objection): void {
    this.objection = objection
    this.assembly?.abandon()
    this.assembly = this.message = undefined
    this.stopWatching(false)
    this.owe({ segment, totalBytes: 0, ready: true, objection })
  }

  private endSegment(segment: Segment): void {
    const { assembly, message, receivedBytes: totalBytes } = this
    if (segment.flags & END) {
      this.assembly = this.current = this.message = undefined
      this.stopWatching(false)
      if (message) this.endMessage(message, segment, totalBytes)
      assembly?.finish(this.deliver, this.awaitHost(segment, totalBytes))
    } else if (this.objection === undefined) {
      this.owe({ segment, totalBytes, ready: true, objection: undefined })
    }
  }

  private owe(answer: Answer): void {
    this.answers.push(answer)
    this.wake()
  }

  private awaitHost(segment: Segment, totalBytes: number): (refusal?: Refusal) => void {
    const answer: Answer = { segment, totalBytes, ready: false, objection: undefined }
    const heldBytes = Math.min(totalBytes, LIMITS.inMemoryBundleBytes)
    this.answers.push(answer)
    this.hold(heldBytes)
    return (refusal) => {
      answer.ready = true
      if (refusal === undefined || this.settles(refusal)) this.seat.traffic.bundlesReceived++
      else answer.objection = refusal
      this.hold(-heldBytes)
      this.wake()
    }
  }

  /**
   * Whether to acknowledge in spite of a refusal. Every agent understands that for a bundle that is
   * already here; and a malformed one that cannot be refused would otherwise come back for ever.
   */
  private settles({ code }: Refusal): boolean {
    return code === 'completed' || (code === 'not-acceptable' && !this.hello.refusals)
  }

  private hold(bytes: number): void {
    this.waitingBytes += bytes
    this.seat.budget.usedBytes += bytes
  }

  private readonly deliver: Deliver = (bytes, done, free) => {
    this.seat.host.receive(bytes, this.seat.origin, done, free)
  }
}
