import { createHash, type KeyObject, type X509Certificate } from 'node:crypto'
import { parseNodeId, type Eid } from '../../bundle/eid'
import { Fault } from '../../bundle/fault'

/** RFC 4648 §6. It has no 0, 1 or 8 to be taken for O, I or B. */
const BASE32 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'
const FINGERPRINT_GROUPS = 6
const GROUP_LETTERS = 4

export const DerTag = {
  octetString: 0x04,
  oid: 0x06,
  ia5String: 0x16,
  sequence: 0x30,
  context0: 0xa0,
  context3: 0xa3,
} as const

/** id-on-bundleEID, 1.3.6.1.5.5.7.8.11 (RFC 9174 §4.4.2.1). */
export const BUNDLE_EID_OID = Buffer.from('2b0601050507080b', 'hex')
/** id-ce-subjectAltName, 2.5.29.17. */
const SUBJECT_ALT_NAME_OID = Buffer.from('551d11', 'hex')

/** The first 120 bits of the SHA-256, as `ABCD-EFGH-IJKL-MNOP-QRST-UVWX`. */
export function fingerprintOfBytes(bytes: Uint8Array): string {
  const digest = createHash('sha256').update(bytes).digest()
  let text = ''
  for (let letter = 0; letter < FINGERPRINT_GROUPS * GROUP_LETTERS; letter++) {
    if (letter > 0 && letter % GROUP_LETTERS === 0) text += '-'
    const bit = letter * 5
    text += BASE32.charAt((digest.readUInt16BE(bit >> 3) >> (11 - (bit & 7))) & 31)
  }
  return text
}

export function fingerprintOfKey(publicKey: KeyObject): string {
  return fingerprintOfBytes(publicKey.export({ type: 'spki', format: 'der' }))
}

/** The fingerprint covers only the key, so that a pairing outlives a renewed certificate. */
export function fingerprintOf(certificate: X509Certificate): string {
  return fingerprintOfKey(certificate.publicKey)
}

export function sameFingerprint(a: string, b: string): boolean {
  const lettersOf = (text: string): string => text.replace(/[\s\p{Pd}]/gu, '').toUpperCase()
  return lettersOf(a) !== '' && lettersOf(a) === lettersOf(b)
}

interface DerElement {
  readonly tag: number
  readonly content: Buffer
}

/** Stops at the first element that does not fit, so a malformed name vouches for nothing. */
function* elementsOf(der: Buffer): Generator<DerElement> {
  for (let at = 0; at + 2 <= der.length;) {
    const size = der.readUInt8(at + 1)
    const lengthBytes = size < 0x80 ? 0 : size - 0x80
    const start = at + 2 + lengthBytes
    if (size === 0x80 || lengthBytes > 4 || start > der.length) return
    const end = start + (lengthBytes === 0 ? size : der.readUIntBE(at + 2, lengthBytes))
    if (end > der.length) return
    yield { tag: der.readUInt8(at), content: der.subarray(start, end) }
    at = end
  }
}

/** The contents of every element that a path of tags leads to. */
function descend(ders: readonly Buffer[], ...path: number[]): readonly Buffer[] {
  return path.reduce(
    (level, tag) =>
      level
        .flatMap((der) => [...elementsOf(der)])
        .filter((element) => element.tag === tag)
        .map((element) => element.content),
    ders,
  )
}

function startsWithOid(oid: Buffer): (der: Buffer) => boolean {
  return (der) => {
    const [first] = elementsOf(der)
    return first?.tag === DerTag.oid && first.content.equals(oid)
  }
}

/** An IA5String is ASCII, so other letters travel percent-encoded (RFC 3987 §3.1). */
function spellingsOf(uri: string): string[] {
  const decoded = uri.replace(/(?:%[89a-f][0-9a-f])+/gi, (escapes) =>
    Buffer.from(escapes.replaceAll('%', ''), 'hex').toString(),
  )
  return decoded === uri || decoded.includes('\ufffd') ? [uri] : [decoded, uri]
}

/** RFC 9174 §4.4.1: the NODE-IDs. A BundleEID that is not a node ID is ignored. */
export function nodeIdsOf(certificate: X509Certificate): Eid[] {
  const { sequence, context0, context3, octetString, ia5String } = DerTag
  const extensions = descend([certificate.raw], sequence, sequence, context3, sequence, sequence)
  const altNames = extensions.filter(startsWithOid(SUBJECT_ALT_NAME_OID))
  const otherNames = descend(altNames, octetString, sequence, context0)
  return descend(otherNames.filter(startsWithOid(BUNDLE_EID_OID)), context0, ia5String)
    .map((bytes) => bytes.toString('latin1'))
    .filter((uri) => /^[!-~]+$/.test(uri))
    .flatMap(spellingsOf)
    .flatMap((uri) => {
      const nodeId = parseNodeId(uri)
      return nodeId instanceof Fault ? [] : [nodeId]
    })
}
