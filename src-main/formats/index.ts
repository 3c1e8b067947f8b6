import type { FormatName } from '../bundle/bundle'
import { BPBIS } from './bpbis-00'
import { BPV6 } from './bpv6'
import { BPV7 } from './bpv7'
import { CBOR_00 } from './cbor-00'
import type { Format } from './format'

export const FORMATS: Record<FormatName, Format> = {
  bpv7: BPV7,
  bpv6: BPV6,
  'bpbis-00': BPBIS,
  'cbor-00': CBOR_00,
}
