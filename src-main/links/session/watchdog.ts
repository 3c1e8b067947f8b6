import { formatDuration } from '../../bundle/duration'
import { LIMITS } from '../../bundle/limits'
import type { Receiver } from './receiver'
import type { Sender } from './sender'

/** Time is counted in ticks, so a pause of this process is not taken for a neighbour's silence. */
export const TICK_MS = 500

const DOUBTED_MS = 5000
/** A neighbour may check all of a large bundle before its last acknowledgement. */
const CHECKED_BYTES_PER_MS = 10_000

/** Notices a neighbour that has gone, and a transfer that has stopped. */
export class Watchdog {
  private silentMs = 0
  private incomingStallMs = 0
  private outgoingStallMs = 0
  private doubted = false

  /** An `idleMs` of 0 lets the neighbour be silent for ever. */
  constructor(
    private readonly idleMs: number,
    private readonly receiver: Receiver,
    private readonly sender: Sender,
  ) {}

  heard(): void {
    this.silentMs = 0
    this.doubted = false
  }

  /** Shortens the patience until the neighbour is next heard. */
  doubt(): void {
    this.doubted = true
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

    // RFC 9174 §5.1.1
    if (this.idleMs > 0 && this.silentMs > this.idleMs) {
      return `Nothing was heard from the neighbour for ${formatDuration(this.idleMs)}.`
    }
    if (this.doubted && this.outgoingStallMs >= DOUBTED_MS) {
      return 'The neighbour has called again, and no longer answers on its earlier session.'
    }
    const checkingMs = awaitedBytes / CHECKED_BYTES_PER_MS
    const stalledMs = Math.max(this.incomingStallMs, this.outgoingStallMs - checkingMs)
    return stalledMs >= LIMITS.stalledTransferMs
      ? `A transfer made no progress for ${formatDuration(LIMITS.stalledTransferMs)}.`
      : undefined
  }
}
