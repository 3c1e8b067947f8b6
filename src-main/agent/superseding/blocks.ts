import { BlockFlag, type Bundle, type FormatName } from '../../bundle/bundle'
import { firstRule } from '../../bundle/eid-pattern'
import { Fault } from '../../bundle/fault'
import { NO_BYTES } from '../../bundle/payload'
import type { SupersedingRule } from '../../bundle/superseding'
import type { Uint } from '../../bundle/uint'
import type { OpaqueBlock } from '../../formats/format'
import { decodeSuperseding, encodeSuperseding } from '../../formats/superseding-block'
import type { Security, SignedFields } from '../../security/security'
import type { SupersedingNote } from '../../store/metadata'
import type { AgentConfig } from '../common/config'
import { privateBlock } from '../common/private-blocks'
import type { Observer } from '../ports'
import { noteOfRule } from './matching'

export interface SupersedingRequest {
  /** Without one, the send rule's. */
  readonly rule?: SupersedingRule | undefined
  readonly cookie?: Uint | undefined
  readonly sign?: boolean | undefined
}

interface Needs {
  readonly security: Pick<Security, 'signSuperseding' | 'verifySuperseding'>
  readonly observer: Pick<Observer, 'notice'>
  readonly config: Pick<AgentConfig, 'settings'>
}

/** draft-parikh-bundle-superseding-extension-block-01 §4.1: writing and reading the block. */
export class SupersedingBlocks {
  constructor(private readonly needs: Needs) {}

  /** The block for a new bundle, from its request or else from the send rules. */
  blockFor(
    format: FormatName,
    primary: SignedFields['primary'],
    request: SupersedingRequest = {},
  ): OpaqueBlock | Fault | undefined {
    const { send, blockType } = this.needs.config.settings.superseding
    const policy = request.rule ? undefined : firstRule(send, primary)
    const standing = policy && noteOfRule(policy)
    const rule = request.rule ?? standing?.rule
    if (!rule) {
      if (request.cookie === undefined && !request.sign) return undefined
      const message = 'A cookie or signature needs a superseding rule, such as keep:1.'
      return new Fault('invalid', message, 'supersede')
    }
    const plain = { rule, cookie: request.cookie ?? standing?.cookie, signature: undefined }
    const block =
      (request.sign ?? policy?.sign)
        ? this.needs.security.signSuperseding(
            { ...plain, signature: NO_BYTES },
            { format, primary, blockType },
          )
        : plain
    if (block instanceof Fault) return block
    return { type: blockType, flags: BlockFlag.replicate, data: encodeSuperseding(block) }
  }

  noteFor(bundle: Bundle): SupersedingNote | undefined {
    const { blockType } = this.needs.config.settings.superseding
    const data = privateBlock(bundle, blockType)?.data
    if (!data) return undefined
    const block = decodeSuperseding(data)
    if (block instanceof Fault) {
      const message = `Ignored a superseding block from ${bundle.primary.source}: ${block.message}`
      this.needs.observer.notice({ kind: 'deviation', message })
      return undefined
    }
    const { rule, cookie, signature } = block
    if (!signature) return { rule, cookie, signature: 'none' }
    const fields = { format: bundle.format, primary: bundle.primary, blockType }
    const valid = this.needs.security.verifySuperseding(block, fields)
    return { rule, cookie, signature: valid ? 'valid' : 'invalid' }
  }
}
