import type { Uint } from './uint'

/** draft-parikh-bundle-superseding-extension-block-01 §3: types 0, 1 and 2. */
export type SupersedingRule =
  | { readonly type: 'keep'; readonly count: Uint }
  | { readonly type: 'window'; readonly seconds: Uint }
  | {
      readonly type: 'vector'
      readonly sequence: Uint
      readonly obsoletesUpTo: Uint
      readonly obsoletes: readonly Uint[]
    }

export interface SupersedingBlock {
  readonly rule: SupersedingRule
  readonly cookie: Uint | undefined
  readonly signature: Uint8Array | undefined
}
