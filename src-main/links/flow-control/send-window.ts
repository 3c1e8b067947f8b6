import { frameLength, type Frame } from '../../bundle/payload'
import type { Attempt, Interruption, SendFailure } from '../channel'
import type { Pacer } from './pacer'
import { PathGauge } from './path-gauge'

const MOST_BUNDLES = 1024
/** Whole bundles stay in memory until they are acknowledged, as chunks do not. */
const MOST_WHOLE_BYTES = 8 * 1024 * 1024
/** The start where no line is to be measured, or its rate is given. */
export const AMPLE_FIRST_BYTES = 32 * 1024
const PACED_QUEUE_MS = 500

export type SendDone = (failure?: SendFailure) => void

export class Traffic {
  bundlesSent = 0
  bundlesReceived = 0
  bytesSent = 0
  bytesReceived = 0
}

/**
 * `message`: of the chunk protocol. `slow-message`: one whose answer waits for long work on the
 * disk, and so says nothing of the path.
 */
export type SendingKind = 'bundle' | 'message' | 'slow-message'

/** One bundle or message, from when a channel takes it to its `done`. */
export class Sending {
  readonly length: number
  confirmedBytes = 0
  finished = false

  constructor(
    public frame: Frame,
    readonly done: SendDone,
    readonly attempt: Attempt | undefined,
    readonly kind: SendingKind,
    readonly queuedMs: number,
    /** What the channel still had to get across when this one joined. */
    readonly aheadBytes: number,
  ) {
    this.length = frameLength(frame)
  }
}

/** Counts what a channel has yet to get across, and decides whether it takes more. */
export class SendWindow {
  readonly gauge: PathGauge
  private count = 0
  private bytes = 0
  private wanted = false

  constructor(
    private readonly pacer: Pacer,
    private readonly traffic: Traffic,
    firstBytes?: number,
  ) {
    this.gauge = new PathGauge(pacer, firstBytes)
  }

  get empty(): boolean {
    return this.count === 0
  }

  get sizeBytes(): number {
    const { flightBytes, roundTripMs } = this.gauge
    const { bytesPerSecond } = this.pacer
    if (bytesPerSecond === Infinity) return flightBytes
    const pacedBytes = (bytesPerSecond * (PACED_QUEUE_MS + (roundTripMs ?? 0))) / 1000
    return Math.min(roundTripMs === undefined ? AMPLE_FIRST_BYTES : flightBytes, pacedBytes)
  }

  get hasRoomForChunk(): boolean {
    return this.count < MOST_BUNDLES && this.bytes < this.sizeBytes
  }

  /** For a whole bundle, which does not wait for the `passedBytes` of less urgent chunks. */
  hasRoom(passedBytes = 0): boolean {
    const sizeBytes = Math.min(this.sizeBytes, MOST_WHOLE_BYTES)
    if (this.count < MOST_BUNDLES && this.bytes - passedBytes < sizeBytes) return true
    this.wanted = true
    return false
  }

  /** True once for each time that the window was found full and has room again. */
  reopened(passedBytes = 0): boolean {
    if (!this.wanted || !this.hasRoom(passedBytes)) return false
    this.wanted = false
    return true
  }

  add(frame: Frame, done: SendDone, attempt?: Attempt, kind: SendingKind = 'bundle'): Sending {
    const sending = new Sending(frame, done, attempt, kind, this.pacer.steadyMs(), this.bytes)
    this.count++
    this.bytes += sending.length
    return sending
  }

  /** The first `totalBytes` of it are across. All of them finish it. */
  confirm(sending: Sending, totalBytes: number): void {
    const { frame, queuedMs, aheadBytes, confirmedBytes } = sending
    if (sending.finished || totalBytes <= confirmedBytes) return
    if (sending.kind !== 'slow-message') {
      const alone = aheadBytes === 0 && confirmedBytes === 0
      const [flightBytes, newBytes] = [aheadBytes + totalBytes, totalBytes - confirmedBytes]
      this.gauge.measure({ sentAtMs: queuedMs, flightBytes, newBytes, alone })
    }
    this.bytes -= totalBytes - confirmedBytes
    sending.confirmedBytes = totalBytes
    if (totalBytes === sending.length) return this.finish(sending)
    const payloadBytes = Math.min(totalBytes - frame.head.length, frame.payload.length)
    sending.attempt?.progressed(Math.max(0, payloadBytes))
  }

  finish(sending: Sending, failure?: SendFailure): void {
    if (sending.finished) return
    sending.finished = true
    this.count--
    this.bytes -= sending.length - sending.confirmedBytes
    if (failure === undefined && sending.kind === 'bundle') this.traffic.bundlesSent++
    sending.done(failure)
  }
}

export function interrupted(message: string): Interruption {
  return { code: 'interrupted', message }
}

/** The answer to a `send` that comes after its channel has closed. */
export function failLater(done: SendDone): void {
  setImmediate(done, interrupted('The link went down before the bundle could be sent.'))
}

/** Why a channel cannot carry a bundle of this length, if it cannot. */
export function misfit(length: number, maxBytes: number): SendFailure | undefined {
  if (length > 0 && length <= maxBytes) return undefined
  const message = `The bundle has ${length} bytes, and this link takes 1 to ${maxBytes}.`
  return { code: 'not-acceptable', message }
}
