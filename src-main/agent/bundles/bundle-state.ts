/**
 * Where a bundle is. The words in quotes are the retention constraints of RFC 5050 §5 and
 * RFC 9171 §5. "Custody accepted" is no state, but a note that a bundle may have in any of them.
 */
export type BundleState =
  /** Its bytes are still coming in over a link. It is listed, but is not in the store. */
  | 'arriving'
  /** It is in the store, and not yet synced. */
  | 'storing'
  /** "Dispatch pending": it is on disk, and the next stage is being chosen. */
  | 'dispatching'
  /** "Forward pending": it is in a neighbour's queue. Some of its fragments may be on their way. */
  | 'queued'
  /** "Forward pending": all of it has been handed to a channel, which has not yet answered. */
  | 'sending'
  /** "Forward pending": an Obstacle keeps it out of its queue. */
  | 'blocked'
  /** It has been forwarded, and only "custody accepted" keeps it here. */
  | 'awaiting-signal'
  /** "Reassembly pending": it is a fragment, and waits for the others. */
  | 'reassembling'
  /** It waits at one of this node's endpoints. */
  | 'deliverable'
  /** It has been handed to an application, a folder or the echo service, which has not confirmed. */
  | 'delivering'
  /** It has been delivered, and is kept until an operator removes it. */
  | 'inbox'
  /** It has left the store. */
  | 'released'

/** The states that may follow each. A stored bundle can be deleted at any moment. */
export const NEXT_STATES: Readonly<Record<BundleState, readonly BundleState[]>> = {
  arriving: [],
  storing: ['dispatching', 'released'],
  dispatching: [
    'queued',
    'blocked',
    'awaiting-signal',
    'reassembling',
    'deliverable',
    'inbox',
    'released',
  ],
  // The last fragment may be acknowledged after another's failure has queued or blocked its bundle.
  queued: ['sending', 'blocked', 'awaiting-signal', 'dispatching', 'released'],
  sending: ['queued', 'blocked', 'awaiting-signal', 'released'],
  blocked: ['queued', 'awaiting-signal', 'dispatching', 'released'],
  'awaiting-signal': ['dispatching', 'released'],
  reassembling: ['dispatching', 'released'],
  deliverable: ['delivering', 'inbox', 'dispatching', 'released'],
  delivering: ['deliverable', 'released'],
  inbox: ['released'],
  released: [],
}
