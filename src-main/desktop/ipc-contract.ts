import type { DesktopRequest, EventBatch } from '../api/contract'

/** From the preload to the main process: a PageRequest, answered by a Reply. */
export const REQUEST_CHANNEL = 'waystation:request'
/** From the main process to the preload: a Push. */
export const PUSH_CHANNEL = 'waystation:push'

/** How much of a file that has no path crosses in one message. */
export const CHUNK_BYTES = 1024 * 1024

export type Push =
  | { readonly type: 'events'; readonly batch: EventBatch }
  | { readonly type: 'request'; readonly request: DesktopRequest }
  | { readonly type: 'progress'; readonly transfer: number; readonly sentBytes: number }
  /** Asks for the next `chunk` of a file that has no path. */
  | { readonly type: 'read'; readonly transfer: number; readonly offset: number }
