import { ipnParts, NULL_EID, type Eid } from '../../bundle/eid'
import { cachedIpnEid, readEidText, sspBytes, unknownScheme } from '../common/endpoints'
import { nextSdnv, writeSdnv } from '../sdnv'
import type { Reader } from '../wire/reader'
import type { Writer } from '../wire/writer'

// draft-ietf-dtn-bpbis-00 §4.4.1 keeps 1 to 63 for numeric schemes, and assigns only 0.
const NULL_SCHEME = 0
const IPN_SCHEME = 2
const DTN_SCHEME = 64

function nextEid(reader: Reader, field: string): Eid {
  const start = reader.at
  const scheme = nextSdnv(reader, field)
  if (scheme === NULL_SCHEME) return NULL_EID
  if (scheme === IPN_SCHEME) return cachedIpnEid(nextSdnv(reader, field), nextSdnv(reader, field))
  if (scheme === DTN_SCHEME) return readEidText(reader, nextSdnv(reader, field), field, 'dtn:')
  return unknownScheme(reader, field, scheme, start)
}

export function readEid(reader: Reader, field: string): Eid {
  return reader.noted(field, reader.at, nextEid(reader, field))
}

export function writeEid(writer: Writer, eid: Eid): void {
  const ipn = ipnParts(eid)
  if (eid === NULL_EID) writeSdnv(writer, NULL_SCHEME)
  else if (ipn) for (const number of [IPN_SCHEME, ipn.node, ipn.service]) writeSdnv(writer, number)
  else {
    const ssp = sspBytes(eid)
    writeSdnv(writer, DTN_SCHEME)
    writeSdnv(writer, ssp.length)
    writer.bytes(ssp)
  }
}
