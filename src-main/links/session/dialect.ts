import type { Eid } from '../../bundle/eid'
import type { Refusal, SendFailure } from '../channel'
import type { Mark } from '../chunks/messages'
import type { Output } from './output'

/** Segment flags, which both versions of TCPCL number alike. */
export const END = 0x01
export const START = 0x02

export const KEEPALIVE_SECONDS = 15

/** What a neighbour says of itself as a session starts. */
export interface Hello {
  /** As written; empty if the neighbour gives none. */
  readonly nodeId: string
  readonly keepaliveSeconds: number
  readonly maxSegmentBytes: number
  readonly maxTransferBytes: number
  readonly acks: boolean
  readonly refusals: boolean
  readonly isWaystation: boolean
  readonly takesChunks: boolean
}

/** A segment's header. Its 64-bit transfer ID is kept in halves, to be echoed exactly. */
export interface Segment {
  readonly flags: number
  readonly idHigh: number
  readonly idLow: number
  readonly length: number
  /** The length of the whole transfer, where the first segment declares it. */
  readonly totalBytes: number | undefined
  /** On the first segment of a message of the chunk protocol. */
  readonly mark?: Mark | undefined
  /** It has an extension item that is malformed, or critical and unknown. */
  readonly badExtension: boolean
}

export type RefusalCode = Refusal['code'] | 'extension-failure' | 'terminating'

export type EndReason = 'unknown' | 'idle' | 'version' | 'busy' | 'contact-failure' | 'resources'

/** Takes the messages that a dialect reads. An `id` is undefined where order alone identifies. */
export interface MessageSink {
  hello(hello: Hello): void
  /** The segment's bytes follow through `data`. */
  segment(segment: Segment): void
  data(chunk: Buffer, start: number, end: number): void
  acknowledged(id: number | undefined, totalBytes: number): void
  refused(id: number | undefined, failure: SendFailure): void
  /** `code` is the reason as it was on the wire. */
  goodbye(reason: EndReason, code: number): void
  /** The stream cannot be read any further. `unknownType` is the message type that was not known. */
  broken(what: string, unknownType?: number): void
}

/**
 * Reads the message at `at`, of which one byte or more is there. Gives its length without any
 * segment data, or, if it is incomplete, minus the number of bytes that it has at least.
 */
export type ReadMessage = (bytes: Buffer, at: number, end: number, sink: MessageSink) => number

/** How one protocol over TCP puts a session on the wire. It leaves out what it has no message for. */
export interface Dialect {
  readonly tcpVersion: 3 | 4 | null
  /** Stands in for the neighbour's hello in a protocol that has none. */
  readonly impliedHello?: Hello
  /** Whether acknowledgements may still follow a goodbye. */
  readonly lingers: boolean
  reader(): ReadMessage
  segment(
    out: Output,
    id: number,
    flags: number,
    length: number,
    totalBytes: number,
    mark?: Mark,
  ): void
  keepalive(out: Output): void
  hello?(out: Output, nodeId: Eid): void
  acknowledge?(out: Output, segment: Segment, totalBytes: number): void
  refuse?(out: Output, segment: Segment, code: RefusalCode): void
  /** `answering` is the code of the neighbour's own goodbye. */
  goodbye?(out: Output, reason: EndReason, answering?: number): void
  rejectUnknown?(out: Output, type: number): void
  rejectUnexpected?(out: Output, message: 'hello' | 'ack' | 'refusal'): void
}
