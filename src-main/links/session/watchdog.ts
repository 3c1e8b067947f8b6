import { formatDuration } from '../../bundle/duration'
import { LIMITS } from '../../bundle/limits'
import type { Pacer } from '../flow-control/pacer'
import type { SessionReceiver } from './session-receiver'
import type { SessionSender } from './session-sender'

/** Time is counted in ticks, so a pause of this process is not taken for a neighbour's silence. */
export const TICK_MS = 500

const STALE_SESSION_MS = 5000
/** A Waystation that takes chunks sends some message at least this often during a transfer. */
export const HEARTBEAT_MS = 2000
const MISSED_HEARTBEATS_MS = 5000
const UNKNOWN_ROUND_TRIP_MS = 3000
/** A neighbour may check all of a large bundle before its last acknowledgement. */
const CHECKED_BYTES_PER_MS = 10_000

/** Notices a neighbour that has gone, and a transfer that has stopped. */
export class Watchdog {
  private silentMs = 0
  /** The part of that silence in which a transfer was under way. */
  private busySilentMs = 0
  private incomingStallMs = 0
  private outgoingStallMs = 0
  private maybeStale = false

  /** An `idleMs` of 0 lets the neighbour be silent for ever. */
  constructor(
    private readonly idleMs: number,
    private readonly receiver: SessionReceiver,
    private readonly sender: SessionSender,
    private readonly pacer: Pacer,
  ) {}

  /** Whether both ends should now be giving a heartbeat. */
  get needsHeartbeat(): boolean {
    return this.sender.chunks !== undefined && (this.sender.busy || this.receiver.busy)
  }

  heard(): void {
    this.silentMs = this.busySilentMs = 0
    this.maybeStale = false
  }

  /** Shortens the timeout for a stalled transfer until the neighbour is next heard. */
  suspectStale(): void {
    this.maybeStale = true
  }

  /** Gives the reason to give the session up, if there is one. */
  tick(): string | undefined {
    const { receiver, sender } = this
    const awaitedBytes = sender.awaitedBytes
    const incomingStuck = receiver.midTransfer && !receiver.progressed
    const outgoingStuck = awaitedBytes > 0 && !sender.progressed
    receiver.progressed = sender.progressed = false
    this.silentMs += TICK_MS
    this.incomingStallMs = incomingStuck ? this.incomingStallMs + TICK_MS : 0
    this.outgoingStallMs = outgoingStuck ? this.outgoingStallMs + TICK_MS : 0
    this.busySilentMs = this.needsHeartbeat ? this.busySilentMs + TICK_MS : 0
    const lightMs = 2 * this.pacer.lightTimeMs
    const roundTripMs = Math.max(
      lightMs,
      sender.window.estimator.roundTripMs ?? UNKNOWN_ROUND_TRIP_MS,
    )

    // RFC 9174 §5.1.1
    if (this.idleMs > 0 && this.silentMs > this.idleMs + lightMs) {
      return `Nothing was heard from the neighbour for ${formatDuration(this.idleMs + lightMs)}.`
    }
    if (this.busySilentMs > MISSED_HEARTBEATS_MS + 2 * roundTripMs) {
      return `The line went silent for ${formatDuration(this.busySilentMs)} during a transfer.`
    }
    // Chunked transfers can resume, so a session that supports them is given up sooner.
    const staleMs = Math.min(
      STALE_SESSION_MS + lightMs,
      sender.chunks ? 2 * (roundTripMs + TICK_MS) : Infinity,
    )
    if (this.maybeStale && this.outgoingStallMs >= staleMs) {
      return 'The neighbour has called again, and no longer answers on its earlier session.'
    }
    const checkingMs = awaitedBytes / CHECKED_BYTES_PER_MS
    const stalledMs = Math.max(this.incomingStallMs, this.outgoingStallMs - checkingMs - lightMs)
    return stalledMs >= LIMITS.stalledTransferMs
      ? `A transfer made no progress for ${formatDuration(LIMITS.stalledTransferMs)}.`
      : undefined
  }
}
