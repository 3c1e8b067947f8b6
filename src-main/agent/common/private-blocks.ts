import { BlockFlag, type Block, type Bundle } from '../../bundle/bundle'
import { LIMITS } from '../../bundle/limits'
import { FILE_NAME_BLOCK } from '../../bundle/private-types'
import type { OpaqueBlock } from '../../formats/format'

/** Neither of our blocks may carry these flags, so one that does is another network's. */
const DEMANDS = BlockFlag.deleteBundleIfUnprocessed | BlockFlag.discardIfUnprocessed

/** The name rides beside the payload, so that other agents see a plain file. */
export function fileNameBlock(name: string): OpaqueBlock {
  return { type: FILE_NAME_BLOCK, flags: 0, data: new TextEncoder().encode(name) }
}

export function privateBlock(bundle: Bundle, type: number): Block | undefined {
  for (const block of bundle.blocks) {
    if (block.type === type && block.role === 'unknown' && !(block.flags & DEMANDS)) return block
  }
  return undefined
}

export function fileNameOf(bundle: Bundle): string | undefined {
  const data = privateBlock(bundle, FILE_NAME_BLOCK)?.data
  return data && new TextDecoder().decode(data.subarray(0, 4 * LIMITS.fileNameBytes))
}

/** Whether a block that its format does not know is one that the agent does. */
export function isOurs(block: Block, supersedingType: number): boolean {
  if ((block.flags & DEMANDS) !== 0) return false
  return block.type === supersedingType || block.type === FILE_NAME_BLOCK
}
