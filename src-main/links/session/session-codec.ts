import type { Eid } from '../../bundle/eid'
import type { Refusal, SendFailure } from '../channel'
import type { ChunkHeader } from '../chunks/messages'
import type { OutputBuffer } from './output-buffer'

/** Segment flags, which both versions of TCPCL number alike. */
export const END = 0x01
export const START = 0x02

export const KEEPALIVE_SECONDS = 15

/** What a neighbour says of itself as a session starts. */
export interface SessionParameters {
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
export interface SegmentHeader {
  readonly flags: number
  readonly idHigh: number
  readonly idLow: number
  readonly length: number
  /** The length of the whole transfer, where the first segment declares it. */
  readonly totalBytes: number | undefined
  /** On the first segment of a message of the chunk protocol. */
  readonly chunkHeader?: ChunkHeader | undefined
  /** It has an extension item that is malformed, or critical and unknown. */
  readonly badExtension: boolean
}

export type RefusalCode = Refusal['code'] | 'extension-failure' | 'terminating'

export type EndReason = 'unknown' | 'idle' | 'version' | 'busy' | 'contact-failure' | 'resources'

/** Takes the messages that a dialect reads. An `id` is undefined where order alone identifies. */
export interface MessageSink {
  sessionInit(peer: SessionParameters): void
  /** The segment's bytes follow through `data`. */
  segment(segment: SegmentHeader): void
  data(chunk: Buffer, start: number, end: number): void
  acknowledged(id: number | undefined, totalBytes: number): void
  refused(id: number | undefined, failure: SendFailure): void
  /** `code` is the reason as it was on the wire. */
  sessionTerm(reason: EndReason, code: number): void
  /** The stream cannot be read any further. `unknownType` is the message type that was not known. */
  protocolError(what: string, unknownType?: number): void
}

/**
 * Reads the message at `at`, of which one byte or more is there. Gives its length without any
 * segment data, or, if it is incomplete, minus the number of bytes that it has at least.
 */
export type ReadMessage = (bytes: Buffer, at: number, end: number, sink: MessageSink) => number

/** How one protocol over TCP puts a session on the wire. It leaves out what it has no message for. */
export interface SessionCodec {
  readonly tcpVersion: 3 | 4 | null
  /** Stands in for the neighbour's hello in a protocol that has none. */
  readonly impliedParameters?: SessionParameters
  /** Whether acknowledgements may still follow a goodbye. */
  readonly acksAfterTerm: boolean
  reader(): ReadMessage
  segment(
    out: OutputBuffer,
    id: number,
    flags: number,
    length: number,
    totalBytes: number,
    chunkHeader?: ChunkHeader,
  ): void
  keepalive(out: OutputBuffer): void
  sessionInit?(out: OutputBuffer, nodeId: Eid): void
  acknowledge?(out: OutputBuffer, segment: SegmentHeader, totalBytes: number): void
  refuse?(out: OutputBuffer, segment: SegmentHeader, code: RefusalCode): void
  /** `answering` is the code of the neighbour's own goodbye. */
  sessionTerm?(out: OutputBuffer, reason: EndReason, replyToCode?: number): void
  rejectUnknown?(out: OutputBuffer, type: number): void
  rejectUnexpected?(out: OutputBuffer, message: 'init' | 'ack' | 'refusal'): void
}
