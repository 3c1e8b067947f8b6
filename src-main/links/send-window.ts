import { frameLength, type Frame } from '../bundle/payload'
import type { SendFailure } from './channel'
import type { Pacer } from './pacer'

const MOST_BUNDLES = 1024
const MOST_BYTES = 8 * 1024 * 1024
const FIRST_BYTES = 32 * 1024
const LEAST_BYTES = 2 * 1024
const QUEUE_MS = 500
const LONGEST_ROUND_TRIP_MS = 3000
const GROWTH = 4

export type SendDone = (failure?: SendFailure) => void

export class Traffic {
  bundlesSent = 0
  bundlesReceived = 0
  bytesSent = 0
  bytesReceived = 0
}

/** One bundle, from `Channel.send` to its `done`. */
export class Sending {
  readonly length: number
  readonly queuedMs = performance.now()
  confirmedBytes = 0
  finished = false

  constructor(
    readonly frame: Frame,
    readonly done: SendDone,
    /** What the channel still had to get across when this one joined. */
    readonly aheadBytes: number,
  ) {
    this.length = frameLength(frame)
  }
}

/**
 * Decides how much a channel takes: what it gets across in a round trip and half a second. That
 * fills the path, and an urgent bundle still finds little ahead of it.
 */
export class SendWindow {
  private bundles = 0
  private bytes = 0
  private measuredBytes = FIRST_BYTES
  private roundTripMs = 0
  private wanted = false

  constructor(
    private readonly pacer: Pacer,
    private readonly traffic: Traffic,
  ) {}

  get empty(): boolean {
    return this.bundles === 0
  }

  get sizeBytes(): number {
    const pacedBytes = (this.pacer.bytesPerSecond * (QUEUE_MS + this.roundTripMs)) / 1000
    return Math.min(this.measuredBytes, pacedBytes)
  }

  hasRoom(): boolean {
    if (this.bundles < MOST_BUNDLES && this.bytes < this.sizeBytes) return true
    this.wanted = true
    return false
  }

  /** True once for each time that the window was found full and has room again. */
  reopened(): boolean {
    if (!this.wanted || !this.hasRoom()) return false
    this.wanted = false
    return true
  }

  add(frame: Frame, done: SendDone): Sending {
    const sending = new Sending(frame, done, this.bytes)
    this.bundles++
    this.bytes += sending.length
    return sending
  }

  /** The first `totalBytes` of a bundle are across. All of them finish it. */
  confirm(sending: Sending, totalBytes: number): void {
    if (sending.finished || totalBytes <= sending.confirmedBytes) return
    this.measure(sending, totalBytes)
    this.bytes -= totalBytes - sending.confirmedBytes
    sending.confirmedBytes = totalBytes
    if (totalBytes === sending.length) this.finish(sending)
  }

  finish(sending: Sending, failure?: SendFailure): void {
    if (sending.finished) return
    sending.finished = true
    this.bundles--
    this.bytes -= sending.length - sending.confirmedBytes
    if (failure === undefined) this.traffic.bundlesSent++
    sending.done(failure)
  }

  private measure(sending: Sending, totalBytes: number): void {
    const tookMs = performance.now() - sending.queuedMs
    const wasAlone = sending.aheadBytes === 0 && sending.confirmedBytes === 0
    if (wasAlone || tookMs < this.roundTripMs) {
      this.roundTripMs = Math.min(tookMs, LONGEST_ROUND_TRIP_MS)
    }
    // While little is queued it at least doubles, or a long path would take minutes to fill.
    const leastShare = tookMs - this.roundTripMs < QUEUE_MS / 2 ? 2 : 0
    const share = Math.min(GROWTH, Math.max(leastShare, (QUEUE_MS + this.roundTripMs) / tookMs))
    const fittingBytes = Math.min(MOST_BYTES, (sending.aheadBytes + totalBytes) * share)
    this.measuredBytes = Math.max(fittingBytes, share < 1 ? LEAST_BYTES : this.measuredBytes)
  }
}

export function interrupted(message: string): SendFailure {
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
