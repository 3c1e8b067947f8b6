import { frameLength, type Frame } from '../../bundle/payload'
import type { Attempt, Interruption, SendFailure } from '../channel'
import type { Pacer } from './pacer'
import { PathEstimator } from './path-estimator'

const MOST_BUNDLES = 1024
/** Whole bundles stay in memory until they are acknowledged, as chunks do not. */
const MOST_WHOLE_BYTES = 8 * 1024 * 1024
/** The initial window where there is no path to measure, or where its rate is configured. */
export const INITIAL_WINDOW_BYTES = 32 * 1024
const PACED_QUEUE_MS = 500

export type SendDone = (failure?: SendFailure) => void

export class Traffic {
  bundlesSent = 0
  bundlesReceived = 0
  bytesSent = 0
  bytesReceived = 0
}

/**
 * `message` is a message of the chunk protocol. `slow-message` is one whose answer waits for long
 * disk work, so its delay is not used to measure the path.
 */
export type SendKind = 'bundle' | 'message' | 'slow-message'

/** One bundle or message, from when a channel takes it to its `done`. */
export class PendingSend {
  readonly length: number
  confirmedBytes = 0
  finished = false

  constructor(
    public frame: Frame,
    readonly done: SendDone,
    readonly attempt: Attempt | undefined,
    readonly kind: SendKind,
    readonly queuedMs: number,
    /** The channel's unconfirmed bytes at the moment this send was queued. */
    readonly aheadBytes: number,
  ) {
    this.length = frameLength(frame)
  }
}

/** Counts a channel's unconfirmed bytes, and decides whether the channel takes more. */
export class SendWindow {
  readonly estimator: PathEstimator
  private count = 0
  private bytes = 0
  private wanted = false

  constructor(
    private readonly pacer: Pacer,
    private readonly traffic: Traffic,
    firstBytes?: number,
  ) {
    this.estimator = new PathEstimator(pacer, firstBytes)
  }

  get empty(): boolean {
    return this.count === 0
  }

  get sizeBytes(): number {
    const { flightBytes, roundTripMs } = this.estimator
    const { bytesPerSecond } = this.pacer
    if (bytesPerSecond === Infinity) return flightBytes
    const pacedBytes = (bytesPerSecond * (PACED_QUEUE_MS + (roundTripMs ?? 0))) / 1000
    return Math.min(roundTripMs === undefined ? INITIAL_WINDOW_BYTES : flightBytes, pacedBytes)
  }

  get hasRoomForChunk(): boolean {
    return this.count < MOST_BUNDLES && this.bytes < this.sizeBytes
  }

  /** Whether an unchunked bundle fits. `overtakenBytes`, of less urgent chunks, are not counted. */
  hasRoom(overtakenBytes = 0): boolean {
    const sizeBytes = Math.min(this.sizeBytes, MOST_WHOLE_BYTES)
    if (this.count < MOST_BUNDLES && this.bytes - overtakenBytes < sizeBytes) return true
    this.wanted = true
    return false
  }

  /** True once for each time that the window was found full and has room again. */
  reopened(overtakenBytes = 0): boolean {
    if (!this.wanted || !this.hasRoom(overtakenBytes)) return false
    this.wanted = false
    return true
  }

  add(frame: Frame, done: SendDone, attempt?: Attempt, kind: SendKind = 'bundle'): PendingSend {
    const pending = new PendingSend(frame, done, attempt, kind, this.pacer.steadyMs(), this.bytes)
    this.count++
    this.bytes += pending.length
    return pending
  }

  /** Notes that the first `totalBytes` of a send have arrived, and finishes it if that is all. */
  confirm(pending: PendingSend, totalBytes: number): void {
    const { frame, queuedMs, aheadBytes, confirmedBytes } = pending
    if (pending.finished || totalBytes <= confirmedBytes) return
    if (pending.kind !== 'slow-message') {
      const alone = aheadBytes === 0 && confirmedBytes === 0
      const [flightBytes, newBytes] = [aheadBytes + totalBytes, totalBytes - confirmedBytes]
      this.estimator.measure({ sentAtMs: queuedMs, flightBytes, newBytes, alone })
    }
    this.bytes -= totalBytes - confirmedBytes
    pending.confirmedBytes = totalBytes
    if (totalBytes === pending.length) return this.finish(pending)
    const payloadBytes = Math.min(totalBytes - frame.head.length, frame.payload.length)
    pending.attempt?.progressed(Math.max(0, payloadBytes))
  }

  finish(pending: PendingSend, failure?: SendFailure): void {
    if (pending.finished) return
    pending.finished = true
    this.count--
    this.bytes -= pending.length - pending.confirmedBytes
    if (failure === undefined && pending.kind === 'bundle') this.traffic.bundlesSent++
    pending.done(failure)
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
export function sizeRefusal(length: number, maxBytes: number): SendFailure | undefined {
  if (length > 0 && length <= maxBytes) return undefined
  const message = `The bundle has ${length} bytes, and this link takes 1 to ${maxBytes}.`
  return { code: 'not-acceptable', message }
}
