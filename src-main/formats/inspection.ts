import type { FormatName } from '../bundle/bundle'

/** A number, or decimal text above 2^53. */
export type JsonUint = number | string

/** A field and the bytes it came from, for a tree beside a hex view. */
export interface Field {
  readonly name: string
  readonly value: string
  readonly offset: number
  readonly length: number
  readonly children: readonly Field[]
}

export interface InspectedBlock {
  readonly type: JsonUint
  readonly flags: JsonUint
  readonly length: number
  readonly [detail: string]: unknown
}

/** A bundle in wire units, as `waystation inspect --json` prints it. */
export interface Inspection {
  readonly format: FormatName
  readonly version: number
  readonly flags: JsonUint
  readonly destination: string
  readonly source: string
  readonly reportTo: string
  readonly creationTime: JsonUint
  readonly sequence: JsonUint
  readonly lifetime: JsonUint
  readonly fragmentOffset: number | null
  readonly totalLength: number | null
  readonly blocks: readonly InspectedBlock[]
  readonly payloadOffset: number
  readonly payloadLength: number
  /** Null when the caller did not ask for it. */
  readonly payloadSha256: string | null
  readonly adminRecord: Readonly<Record<string, unknown>> | null
  readonly sizeBytes: number
  readonly warnings: readonly string[]
  readonly fields: readonly Field[]
  readonly [formatSpecific: string]: unknown
}
