import type { Eid } from '../../bundle/eid'
import type { Frame } from '../../bundle/payload'
import type { Attempt, FreeBuffer, SendFailure } from '../channel'
import { ChunkReceiver } from '../chunks/chunk-receiver'
import { failLater, type SendDone } from '../flow-control/send-window'
import { KEEPALIVE_SECONDS } from './dialect'
import type { Dialect, EndReason, Hello, MessageSink, Segment } from './dialect'
import { Output } from './output'
import { Receiver } from './receiver'
import type { SessionContext } from './session-context'
import { Sender, type AnswerProblem } from './sender'
import { StreamReader } from './stream-reader'
import { HEARTBEAT_MS, TICK_MS, Watchdog } from './watchdog'

const ENDING_MS = 2500
/** Answers that the neighbour has not read. One that keeps to any window never gets near this. */
const UNREAD_ANSWER_BYTES = 1024 * 1024

const GOODBYES: Record<EndReason, string> = {
  unknown: 'The neighbour ended the session.',
  idle: 'The neighbour ended the session as idle.',
  version: 'The neighbour does not speak this version of TCPCL.',
  busy: 'The neighbour ended the session: it is busy or stopping, or has paused its link.',
  'contact-failure':
    'The neighbour turned this node away. Ask its operator to admit or pair this node.',
  resources: 'The neighbour ended the session for lack of resources.',
}

export class TurnAway {
  constructor(
    readonly reason: EndReason,
    readonly message: string,
  ) {}
}

/** The transport under a session. */
export interface Wire {
  /** `Session.written` follows once the bytes have left. */
  write(pieces: Uint8Array[]): void
  setReading(reading: boolean): void
  /** Asks for `Session.flush`: after the delay, or with 0 at the end of this turn. */
  wake(delayMs: number): void
}

export interface SessionOwner {
  identify(hello: Hello): SessionContext | TurnAway
  /** The session has become usable or unusable, has room again, or has nothing left to send. */
  changed(): void
  /** The last call. `error` is undefined when this node chose to end the session. */
  closed(error: string | undefined): void
}

interface Halves {
  readonly receiver: Receiver
  readonly sender: Sender
  readonly watchdog: Watchdog
}

/** A TCPCL or STCP session, from the hellos to the goodbyes. It has no socket and no timer. */
export class Session implements MessageSink {
  /** Why the neighbour ended the session, if it did so in words. */
  farewell: EndReason | undefined
  private state: 'greeting' | 'greeted' | 'open' | 'ending' | 'closed' = 'greeting'
  private readonly out = new Output()
  private readonly reader: StreamReader
  private halves: Halves | undefined
  private writing = false
  private reading = true
  private keepaliveMs = 0
  private quietMs = 0
  private wasSending = false

  private endingMs = 0
  private endReason: EndReason = 'unknown'
  private error: string | undefined
  private saidHello = false
  private saidGoodbye = false
  private endedByNeighbour = false
  private inputEnded = false

  constructor(
    private readonly dialect: Dialect,
    private readonly role: 'active' | 'passive',
    private readonly nodeId: Eid,
    private readonly wire: Wire,
    private readonly owner: SessionOwner,
  ) {
    this.reader = new StreamReader(dialect.reader(), this)
  }

  get usable(): boolean {
    return this.state === 'open'
  }

  get sending(): boolean {
    return this.halves?.sender.busy === true
  }

  /** `helloSent`: a version 3 caller has to say hello before it can know the version. */
  start(helloSent = false): void {
    this.saidHello = helloSent
    if (this.role === 'active') this.sayHello()
    if (this.dialect.impliedHello) this.hello(this.dialect.impliedHello)
    this.wake()
  }

  hasRoom(urgency = Infinity): boolean {
    return this.usable && this.halves?.sender.hasRoom(urgency) === true
  }

  send(frame: Frame, done: SendDone, free?: FreeBuffer, attempt?: Attempt): void {
    if (this.halves === undefined || this.state === 'closed') return failLater(done)
    this.wasSending = true
    this.halves.sender.send(frame, done, free, attempt)
  }

  /** As `Channel.recall`. Without a name, it recalls every bundle that is leaving in chunks. */
  recall(name?: string, forGood = false): void {
    if (this.state !== 'closed') this.halves?.sender.chunks?.recall(name, forGood)
  }

  /** Gives whether the read is spent: all that matters of it has been copied. */
  receive(chunk: Buffer): boolean {
    const receiver = this.halves?.receiver
    if (receiver) receiver.lentRead = false
    this.halves?.watchdog.heard()
    this.reader.push(chunk)
    if (this.state === 'ending') this.wake()
    this.settle()
    return receiver?.lentRead === false
  }

  /** The neighbour has closed its half of the connection. It may still be reading answers. */
  inputEnd(): void {
    this.stopInput()
    this.end('unknown', 'The neighbour closed the connection.')
  }

  written(): void {
    this.writing = false
    if (this.state === 'closed') return
    this.halves?.sender.written()
    this.wake()
  }

  flush(): void {
    // Not at the hello itself: a neighbour that turns us away says so in the same breath.
    if (this.state === 'greeted') {
      this.state = 'open'
      this.owner.changed()
    }
    if (this.halves !== undefined && this.state !== 'closed') this.produce(this.halves)
    if (this.state === 'ending') this.windDown()
    if (!this.writing) this.write()
    this.settle()
  }

  /** To be called every `TICK_MS`. */
  tick(): void {
    if (this.state === 'ending' && (this.endingMs += TICK_MS) > ENDING_MS) this.close()
    if (!this.usable) return
    const trouble = this.reading ? this.halves?.watchdog.tick() : undefined
    if (trouble !== undefined) return this.abort('idle', trouble)
    if (this.halves?.receiver.tick()) this.halves.sender.chunks?.stopHoldingLine()
    this.quietMs += TICK_MS
    const intervalMs = this.halves?.watchdog.beating ? HEARTBEAT_MS : this.keepaliveMs
    if (intervalMs > 0 && this.quietMs >= intervalMs) this.keepalive()
  }

  /** The neighbour may have left this session behind. A keepalive draws a reset if it restarted. */
  probe(): void {
    this.halves?.watchdog.doubt()
    if (this.usable && this.keepaliveMs > 0) this.keepalive()
  }

  /** Starts nothing new, and waits briefly for the answers that are owed either way. */
  end(reason: EndReason, error?: string): void {
    if (this.state === 'ending' || this.state === 'closed') return
    if (this.halves === undefined) return this.abort(reason, error)
    this.state = 'ending'
    this.endReason = reason
    this.error = error
    this.halves.receiver.stopAccepting()
    this.wake()
    this.owner.changed()
  }

  abort(reason: EndReason, error?: string): void {
    if (this.state !== 'ending') {
      this.endReason = reason
      this.error = error
    }
    this.close()
  }

  hello(hello: Hello): void {
    if (this.state !== 'greeting') return this.dialect.rejectUnexpected?.(this.out, 'hello')
    this.sayHello()
    const seat = this.owner.identify(hello)
    if (seat instanceof TurnAway) return this.abort(seat.reason, seat.message)
    const twoWay = this.dialect.impliedHello === undefined
    const intervalMs = 1000 * Math.min(hello.keepaliveSeconds, KEEPALIVE_SECONDS)
    const sender = new Sender(seat, this.dialect, hello, this.wake)
    const chunks = sender.chunks && new ChunkReceiver(seat.partials, seat.origin, sender.chunks)
    const receiver = new Receiver(seat, this.dialect, hello, this.wake, chunks)
    const watchdog = new Watchdog(twoWay ? 2 * intervalMs : 0, receiver, sender, seat.pacer)
    chunks?.greet()
    this.halves = { receiver, sender, watchdog }
    this.keepaliveMs = twoWay || this.role === 'active' ? intervalMs : 0
    this.state = 'greeted'
    this.wake()
  }

  segment(segment: Segment): void {
    this.reader.expectData(segment.length)
    if (this.halves === undefined) return this.broken('a bundle before its SESS_INIT')
    const carriesData = (segment.mark?.kind ?? 'chunk') === 'chunk'
    if (carriesData) this.halves.sender.window.gauge.neighbourSent(segment.length)
    const wrong = this.halves.receiver.segment(segment)
    if (wrong !== undefined) this.broken(wrong)
  }

  data(chunk: Buffer, start: number, end: number): void {
    this.halves?.receiver.data(chunk, start, end)
  }

  acknowledged(id: number | undefined, totalBytes: number): void {
    const problem = this.halves?.sender.acknowledged(id, totalBytes)
    if (problem !== undefined) this.badAnswer(problem, 'ack')
  }

  refused(id: number | undefined, failure: SendFailure): void {
    const problem = this.halves?.sender.refused(id, failure)
    if (problem !== undefined) this.badAnswer(problem, 'refusal')
    this.wake()
  }

  goodbye(reason: EndReason, code: number): void {
    this.farewell ??= reason
    this.endedByNeighbour ||= this.state !== 'ending'
    if (this.dialect.lingers) this.sayGoodbye(code)
    else this.stopInput()
    this.end('unknown', GOODBYES[reason])
  }

  broken(what: string, unknownType?: number): void {
    if (unknownType !== undefined) {
      // RFC 9174 §5.1.2: the rejection takes the place of a goodbye.
      this.dialect.rejectUnknown?.(this.out, unknownType)
      this.saidGoodbye = true
    }
    const reason = this.state === 'greeting' ? 'contact-failure' : 'unknown'
    this.stopInput()
    this.end(reason, `The session ended because the neighbour sent ${what}.`)
  }

  private readonly wake = (): void => this.wire.wake(0)

  private badAnswer(problem: AnswerProblem, message: 'ack' | 'refusal'): void {
    if (problem === 'beyond-sent') this.broken('an acknowledgement of bytes that were not sent')
    else if (problem === 'ambiguous') this.broken('a refusal that could mean several bundles')
    else this.dialect.rejectUnexpected?.(this.out, message)
    this.wake()
  }

  private produce({ receiver, sender }: Halves): void {
    sender.chunks?.answerRecalls()
    const unspoken = receiver.answer(this.out)
    if (unspoken !== undefined) {
      this.end('resources', `The session ended as the only way to refuse a bundle. ${unspoken}`)
    }
    if (!this.usable || this.writing) return
    const waitMs = sender.fill(this.out)
    if (waitMs > 0) this.wire.wake(waitMs)
    if (sender.failure !== undefined) this.end('unknown', sender.failure)
  }

  /** RFC 9174 §6.1 says goodbye first and then finishes; RFC 7242 §6.1 does it the other way. */
  private windDown(): void {
    if (this.halves === undefined) return
    const { receiver, sender } = this.halves
    if (this.dialect.lingers) this.sayGoodbye()
    const expectsMore =
      sender.awaitsLastAnswer ||
      (this.dialect.lingers && this.farewell === undefined) ||
      (this.endedByNeighbour && receiver.midTransfer)
    if (!receiver.owesAnswers && (this.inputEnded || !expectsMore)) this.close()
  }

  private sayHello(): void {
    if (!this.saidHello) this.dialect.hello?.(this.out, this.nodeId)
    this.saidHello = true
  }

  private sayGoodbye(answering?: number): void {
    // RFC 7242 §6.1: never before the contact header.
    if (!this.dialect.lingers) this.sayHello()
    if (!this.saidGoodbye) this.dialect.goodbye?.(this.out, this.endReason, answering)
    this.saidGoodbye = true
  }

  private keepalive(): void {
    // STCP has no segments, so nothing can be put inside a bundle.
    if (this.writing || (this.dialect.impliedHello && this.halves?.sender.midTransfer)) return
    this.dialect.keepalive(this.out)
    this.wake()
  }

  private write(): void {
    if (this.out.length === 0) return
    this.writing = true
    this.quietMs = 0
    this.wire.write(this.out.take())
  }

  /** Tells the wire and the owner what the last reads and writes have changed. */
  private settle(): void {
    if (this.halves === undefined || this.state === 'closed') return
    const { receiver, sender } = this.halves
    const reading = !receiver.congested && this.out.length < UNREAD_ANSWER_BYTES
    if (reading !== this.reading) this.wire.setReading((this.reading = reading))
    const drained = this.wasSending && !sender.busy
    this.wasSending = sender.busy
    if (sender.reopened() || drained) this.owner.changed()
  }

  private stopInput(): void {
    this.inputEnded = true
    this.reader.stop()
    this.halves?.receiver.abandon()
    this.wake()
  }

  private close(): void {
    if (this.state === 'closed') return
    this.state = 'closed'
    this.stopInput()
    this.sayGoodbye()
    this.write()
    this.halves?.sender.interrupt(this.error ?? 'The session was closed.')
    this.owner.closed(this.error)
  }
}
