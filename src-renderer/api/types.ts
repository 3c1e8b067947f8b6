import type { Bridge } from '../../src-main/api/contract'

export type * from '../../src-main/api/contract'

declare global {
  interface Window {
    /** Given by the desktop app's preload. */
    readonly waystation?: Bridge<File>
  }
}
