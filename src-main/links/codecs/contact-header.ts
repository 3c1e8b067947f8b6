const MAGIC = Buffer.from('dtn!')
const CAN_TLS = 0x01

/** All of a version 4 header, and as much of a version 3 header as the two have in common. */
export const CONTACT_HEADER_BYTES = 6

export interface ContactHeader {
  readonly version: number
  readonly canTls: boolean
}

/** RFC 9174 §4.2, RFC 7242 §4.1. Undefined if these are not the first bytes of TCPCL. */
export function readContactHeader(bytes: Buffer): ContactHeader | undefined {
  if (!MAGIC.equals(bytes.subarray(0, MAGIC.length))) return undefined
  const version = bytes.readUInt8(4)
  return { version, canTls: version === 4 && (bytes.readUInt8(5) & CAN_TLS) !== 0 }
}

export function contactHeader(version: 3 | 4, flags: number): Buffer {
  return Buffer.from([...MAGIC, version, flags])
}

export function contactHeaderV4(canTls: boolean): Buffer {
  return contactHeader(4, canTls ? CAN_TLS : 0)
}
