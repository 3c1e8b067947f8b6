import { z } from 'zod'
import type { FormatName } from '../../bundle/bundle'
import { LIMITS } from '../../bundle/limits'
import type { Inspection } from '../../formats/inspection'
import * as field from '../../settings/fields'
import { command, query, type Page } from './operation'

export const WAIT_CODES = [
  'storing',
  'queued',
  'sending',
  'link-down',
  'link-paused',
  'contact',
  'no-route',
  'unsuitable-link',
  'retry',
  'custody-signal',
  'reassembly',
  'no-registration',
  'passive-registration',
  'delivering',
  'receiving',
] as const
export type WaitCode = (typeof WAIT_CODES)[number]

export interface RouteForecast {
  /** Node IDs from the next hop on. A static route has only the next hop. */
  readonly path: readonly string[]
  readonly link: string | null
  readonly departsAtMs: number | null
  readonly arrivesAtMs: number | null
}

export interface CustodyState {
  readonly sinceMs: number
  /** The previous custodians; none at the source. */
  readonly from: readonly string[]
  readonly attempts: number
  /** Null while no timer runs: it is queued, or its link is down. */
  readonly resendAtMs: number | null
}

/** How far a bundle is across one hop. */
export interface Progress {
  readonly direction: 'in' | 'out'
  /** The neighbour at the other end. */
  readonly node: string
  /** These two are of the payload. */
  readonly doneBytes: number
  readonly totalBytes: number
  /** Over the last few seconds; 0 while it is not moving. */
  readonly bytesPerSecond: number
}

/** One bundle, also when it is here as many fragments or has only partly arrived. */
export interface BundleRow {
  readonly id: string
  readonly format: FormatName
  readonly source: string
  readonly destination: string
  /** Decimal text above 2^53. */
  readonly sequence: number | string
  readonly custody: boolean
  readonly custodyState: CustodyState | null
  /** Why it is here, as a sentence. */
  readonly waitingFor: string
  readonly waitCode: WaitCode
  readonly sizeBytes: number
  readonly payloadLength: number
  /** Payload bytes that have already left, as fragments or chunks. */
  readonly forwardedBytes: number
  /** Null unless it is under way. */
  readonly progress: Progress | null
  /** The fragments that the row stands for; 0 for a whole bundle. */
  readonly fragments: number
  /** 0 bulk, 64 normal, 127 expedited. */
  readonly priority: number
  /** 1 is next, among the bundles that wait for the same neighbour or endpoint. */
  readonly place: number | null
  readonly receivedAtMs: number
  readonly expiresAtMs: number
  readonly adminRecord: boolean
  readonly fragment: { readonly offset: number; readonly totalLength: number } | null
  readonly supersede: string | null
  readonly fileName: string | null
  readonly route: RouteForecast | null
  /** By the contact plan, it will expire first, or no contact has room for it. */
  readonly risk: 'expires' | 'too-large' | null
}

export interface BundleDetail {
  /** Null for a bundle in the inbox. */
  readonly row: BundleRow | null
  readonly inspection: Inspection
  readonly fileName: string | null
  /** `[start, end)` parts of the whole payload: held so far, or already forwarded. */
  readonly coverage: {
    readonly kind: 'received' | 'forwarded'
    readonly totalLength: number
    readonly ranges: readonly (readonly [number, number])[]
  } | null
}

export type Preview = { readonly truncated: boolean } & (
  | { readonly kind: 'text' | 'json' | 'cbor'; readonly text: string }
  | {
      readonly kind: 'image'
      readonly mediaType: 'image/png' | 'image/jpeg' | 'image/gif' | 'image/webp'
      readonly base64: string
    }
  | { readonly kind: 'binary' }
)

export const bundleId = z.string().min(1).max(1200)

export const bundleFilter = z.strictObject({
  /** Part of an ID, endpoint or file name. */
  search: z.string().max(200).optional(),
  destination: field.eidPattern.optional(),
  format: field.format.optional(),
  custody: z.boolean().optional(),
  waitCode: z.enum(WAIT_CODES).optional(),
  atRisk: z.boolean().optional(),
})

export const paging = {
  offset: z.int().min(0).default(0),
  limit: z.int().min(0).max(LIMITS.pageRows).default(100),
}

/** The bundles with these IDs, or all that match the filter. */
const selection = {
  ids: z.array(bundleId).max(100_000).optional(),
  filter: bundleFilter.optional(),
}

export const sendOptions = z.strictObject({
  to: field.eid,
  /** One of this node's endpoints, or `dtn:none`. The default is the node ID. */
  from: field.eid.optional(),
  reportTo: field.eid.optional(),
  format: field.format.optional(),
  lifetime: field.duration.optional(),
  priority: field.priority.optional(),
  custody: z.boolean().optional(),
  reports: field.reports.optional(),
  /** `keep:5`, `window:10m` or `vector:9:4:6,7`. It takes the place of any send rule. */
  supersede: field.supersedingRule.optional(),
  cookie: field.uint.optional(),
  signSuperseding: z.boolean().optional(),
  requestAck: z.boolean().optional(),
  doNotFragment: z.boolean().optional(),
  hopLimit: z.int().min(1).max(255).optional(),
  crcBits: z.literal([8, 16, 32]).optional(),
  critical: z.boolean().optional(),
  service: z.enum(['reliable', 'best-effort']).optional(),
  flowLabel: z.string().min(1).max(1000).optional(),
  fileName: z.string().min(1).max(LIMITS.fileNameBytes).optional(),
})
export type SendOptions = z.input<typeof sendOptions>

export interface Sent {
  readonly id: string
  /** Set when its route cannot carry it: why, as a sentence. It is stored all the same. */
  readonly warning?: string
}

export interface SendPreview {
  readonly format: FormatName
  readonly local: boolean
  readonly route: RouteForecast | null
  /** What would happen to it, as a sentence. */
  readonly outlook: string
  readonly risk: BundleRow['risk']
  /** As in Sent. */
  readonly warning?: string
  readonly supersede: string | null
}

export const bundleOperations = {
  'bundles.list': query<Page<BundleRow>>()({
    filter: bundleFilter.default({}),
    sort: z
      .enum(['received', 'place', 'source', 'destination', 'format', 'size', 'priority', 'expires'])
      .default('received'),
    descending: z.boolean().default(false),
    ...paging,
  }),
  /** Every bundle in arrival order, unharmed by changes between calls: pass back `next`. */
  'bundles.scan': query<{ rows: BundleRow[]; next: number | null }>()({
    filter: bundleFilter.default({}),
    after: z.int().min(0).default(0),
    limit: paging.limit,
  }),
  /** Null when the node no longer holds it. Inbox items count as held here. */
  'bundles.get': query<BundleDetail | null>()({ id: bundleId }),
  /** Its row in the list, also while it is still arriving. Null when it has none. */
  'bundles.row': query<BundleRow | null>()({ id: bundleId }),
  /** A part of its bytes on the wire, for a hex view. */
  'bundles.bytes': query<{ base64: string }>()({
    id: bundleId,
    offset: z.int().min(0),
    length: z.int().min(1).max(65_536),
  }),
  'bundles.preview': query<Preview>()({ id: bundleId }),
  /** Answers once the bundle is on disk. Large payloads go by `NodeApi.send`. */
  'bundles.send': command<Sent>()({
    ...sendOptions.shape,
    text: z.string().optional(),
    base64: z.base64().optional(),
  }),
  'bundles.previewSend': query<SendPreview>()({
    ...sendOptions.shape,
    sizeBytes: z.int().min(0).default(0),
  }),
  /** An ID that is not held is an error, and then nothing is cancelled. */
  'bundles.cancel': command<{ count: number }>()(selection),
  /** Routes them again, ends any back-off or custody timer, and dials their links now. */
  'bundles.retry': command<{ count: number }>()(selection),
}
