import { END, KEEPALIVE_SECONDS, START } from '../session/session-codec'
import type { SessionCodec, MessageSink } from '../session/session-codec'

const LENGTH_BYTES = 4

function readMessage(bytes: Buffer, at: number, end: number, sink: MessageSink): number {
  if (end - at < LENGTH_BYTES) return -LENGTH_BYTES
  const length = bytes.readUInt32BE(at)
  if (length > 0) {
    const flags = START | END
    sink.segment({ flags, idHigh: 0, idLow: 0, length, totalBytes: length, badExtension: false })
  }
  return LENGTH_BYTES
}

/** As HDTN and ION have it: one way, each bundle after its length, and length 0 as a keepalive. */
export const STCP: SessionCodec = {
  tcpVersion: null,
  acksAfterTerm: false,
  impliedParameters: {
    nodeId: '',
    keepaliveSeconds: KEEPALIVE_SECONDS,
    maxSegmentBytes: Infinity,
    maxTransferBytes: 2 ** 32 - 1,
    acks: false,
    refusals: false,
    isWaystation: false,
    takesChunks: false,
  },
  reader: () => readMessage,

  segment(out, _id, flags, _length, totalBytes) {
    if (flags & START) out.u32(totalBytes)
  },

  keepalive(out) {
    out.u32(0)
  },
}
