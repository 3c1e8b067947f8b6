import { BlockFlag, BundleFlag, type Block, type Bundle, type HopCount } from '../../bundle/bundle'
import type { Eid } from '../../bundle/eid'
import type { Uint } from '../../bundle/uint'
import type { Custodian, Hop } from '../format'
import { Reader } from '../wire/reader'
import { Writer, written } from '../wire/writer'
import { ageInMs, mayBeAnswered } from './assemble'
import { freeNumber, newBlock, payloadCrcType, withData, withValidNumbers } from './block-list'
import type { BlockDataCodec, Codec, WirePrimary } from './codec'
import { encodeBlock } from './encode'
import { addUint } from './fields'
import { isIn, protectedNumbers } from './protection'

const SHORT_DATA_BYTES = 16

type Draft = { -readonly [Key in keyof Bundle]: Bundle[Key] } & { blocks: Block[] }

/** RFC 5050 §4.6 and §5.6 step 3. Undefined when the block is to be discarded. */
export function unprocessed(codec: Codec, block: Block): Block | undefined {
  if (block.flags & BlockFlag.discardIfUnprocessed) return undefined
  const flags = block.flags | (BlockFlag.forwardedUnprocessed & codec.blockFlags.carried)
  if (flags === block.flags) return block
  const wireFlags = codec.blockFlags.toWire(flags, block.wireFlags)
  return { ...block, flags, wireFlags, wire: undefined }
}

/** The changes of one hop, in a format that has blocks for them. */
export class HopChanges {
  // Most bundles in a stream get the same blocks as the one before.
  private lastPrevious: { readonly node: Eid; readonly block: Block } | undefined
  private lastCount:
    { readonly from: Block; readonly hops: HopCount; readonly block: Block } | undefined

  constructor(
    private readonly codec: Codec,
    private readonly data: BlockDataCodec,
  ) {}

  apply(bundle: Bundle, hop: Hop): Bundle {
    const given = withValidNumbers(this.codec, bundle.blocks)
    const fixed = protectedNumbers(given)
    const next: Draft = { ...bundle, blocks: [] }
    let { custody } = hop
    let previousIsFixed = false
    if (custody && !this.mayTakeCustody(given, fixed, bundle.primary)) custody = undefined

    for (const block of given) {
      if (isIn(fixed, block)) {
        previousIsFixed ||= block.role === 'previous-node'
        next.blocks.push(block)
      } else if (block.role !== 'previous-node' && !(custody && block.role === 'custodian')) {
        const changed = this.changed(block, next, hop)
        if (changed) next.blocks.push(changed)
      }
    }
    if (custody) this.addCustodian(next, custody)
    if (!previousIsFixed) this.setPreviousNode(next, hop.previousNode)
    return next
  }

  private mayTakeCustody(
    blocks: readonly Block[],
    fixed: ReadonlySet<Uint>,
    primary: WirePrimary,
  ): boolean {
    if (this.codec.abilities.custodySignals === 'by-identity') return true
    const type = this.codec.blockTypes.custodian
    const isFixed = blocks.some((block) => block.type === type && isIn(fixed, block))
    return !isFixed && !primary.fragment && mayBeAnswered(primary)
  }

  private changed(block: Block, next: Draft, hop: Hop): Block | undefined {
    switch (block.role) {
      case 'hop-count':
        return this.counted(block, next)
      case 'age':
        return this.aged(block, next, hop.dwellMs)
      case 'unknown':
        return hop.processed(block) ? block : unprocessed(this.codec, block)
      default:
        return block
    }
  }

  private counted(from: Block, next: Draft): Block {
    if (!next.hopCount) return from
    const hops = { limit: next.hopCount.limit, count: addUint(next.hopCount.count, 1) }
    next.hopCount = hops
    const last = this.lastCount
    if (last?.hops.count === hops.count && last.hops.limit === hops.limit) {
      const { number, wireFlags, crcType } = last.from
      if (number === from.number && wireFlags === from.wireFlags && crcType === from.crcType) {
        return last.block
      }
    }
    const data = written((writer) => this.data.writeHopCount(writer, hops))
    const block = this.encoded(withData(this.codec, from, data), next)
    this.lastCount = { from: { ...from, data, wire: undefined }, hops, block }
    return block
  }

  private aged(block: Block, next: Draft, dwellMs: number): Block {
    const dwell = Math.round(dwellMs / this.codec.abilities.timeUnitMs)
    if (!(dwell > 0)) return block
    const age = addUint(this.data.readUint(new Reader(block.data), 'bundle age'), dwell)
    next.ageMs = ageInMs(this.codec, age)
    const writer = new Writer(SHORT_DATA_BYTES)
    this.data.writeUint(writer, age)
    return withData(this.codec, block, writer.view())
  }

  private addCustodian(next: Draft, custody: Custodian): void {
    const { codec } = this
    const data = written((writer) => this.data.writeCustodian(writer, custody))
    const number = freeNumber(codec, next.blocks)
    const byTag = codec.abilities.custodySignals === 'by-tag'
    const flags = byTag ? 0 : BlockFlag.replicate
    const type = codec.blockTypes.custodian ?? 0
    const at = next.blocks[0]?.role === 'previous-node' ? 1 : 0
    next.blocks.splice(at, 0, newBlock(codec, type, number, flags, payloadCrcType(codec), data))
    next.custodians = [custody.node]
    if (!byTag) return
    next.custodyTag = custody.tag
    next.primary = { ...next.primary, flags: next.primary.flags | BundleFlag.custodyRequested }
  }

  /** Both drafts require this block to be the first. */
  private setPreviousNode(next: Draft, node: Eid | undefined): void {
    next.previousNode = node
    if (node === undefined) return
    const { codec } = this
    const number = freeNumber(codec, next.blocks)
    if (this.lastPrevious?.node !== node || this.lastPrevious.block.number !== number) {
      const data = written((writer) => this.data.writeEid(writer, node))
      const type = codec.blockTypes['previous-node'] ?? 0
      const block = newBlock(codec, type, number, 0, payloadCrcType(codec), data)
      this.lastPrevious = { node, block: this.encoded(block, next) }
    }
    next.blocks.unshift(this.lastPrevious.block)
  }

  private encoded(block: Block, { primary }: Bundle): Block {
    return { ...block, wire: encodeBlock(this.codec, block, primary) }
  }
}
