import type { Block, BundleWarning } from '../../bundle/bundle'
import type { WirePrimary } from '../common/codec'

/** draft-ietf-dtn-bpbis-00 §4.5.1: the type of every block that the source sends. */
export function inventoryOf(blocks: readonly Block[]): Uint8Array {
  return Buffer.from(blocks.map((block) => Number(block.type)))
}

/** `relayTypes` are the blocks that any relay may add, replace or remove. */
export function compareInventory(
  { inventory, fragment }: WirePrimary,
  blocks: readonly Block[],
  relayTypes: readonly number[],
): BundleWarning[] {
  if (!inventory?.length) return []
  const unmatched = [...inventory].filter((type) => !relayTypes.includes(type))
  const added: number[] = []
  for (const type of blocks.map((block) => Number(block.type))) {
    const index = unmatched.indexOf(type)
    if (index >= 0) unmatched.splice(index, 1)
    else if (!relayTypes.includes(type)) added.push(type)
  }
  // Only the fragment at offset 0 must carry every block.
  const missing = fragment && fragment.offset > 0 ? [] : unmatched
  const differences = [
    ...(missing.length > 0 ? [`type ${missing.join(', ')} missing`] : []),
    ...(added.length > 0 ? [`type ${added.join(', ')} added`] : []),
  ]
  if (differences.length === 0) return []
  const message = `The blocks differ from the source's inventory: ${differences.join('; ')}.`
  return [{ code: 'inventory-differs', message }]
}
