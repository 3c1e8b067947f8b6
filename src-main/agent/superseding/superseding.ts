import { Reason } from '../../bundle/admin-record'
import { BlockFlag, type Bundle, type FormatName } from '../../bundle/bundle'
import { firstRule } from '../../bundle/eid-pattern'
import { Fault } from '../../bundle/fault'
import { NO_BYTES } from '../../bundle/payload'
import type { SupersedingRule } from '../../bundle/superseding'
import type { Uint } from '../../bundle/uint'
import type { OpaqueBlock } from '../../formats/format'
import { decodeSuperseding, encodeSuperseding } from '../../formats/superseding-block'
import type { SignedFields } from '../../security/security'
import type { SupersedingNote } from '../../store/metadata'
import type { Agent } from '../agent'
import type { Held } from '../held'
import { privateBlock } from '../private-blocks'
import { honours, memberOf, noteOfRule, streamKey } from './matching'
import { Savings } from './savings'
import { Stream, type Member } from './stream'

export interface SupersedingRequest {
  /** Without one, the send rule's. */
  readonly rule?: SupersedingRule | undefined
  readonly cookie?: Uint | undefined
  readonly sign?: boolean | undefined
}

/** draft-parikh-bundle-superseding-extension-block-01 §4 and §5. */
export class Superseding {
  readonly streams = new Map<string, Stream<Held>>()
  readonly savings: Savings
  private readonly members = new Map<Held, Member<Held>>()

  constructor(private readonly agent: Agent) {
    this.savings = new Savings(agent.store)
  }

  /** §4.1: the block for a new bundle, from its request or else from the send rules. */
  blockFor(
    format: FormatName,
    primary: SignedFields['primary'],
    request: SupersedingRequest = {},
  ): OpaqueBlock | Fault | undefined {
    const { send, blockType } = this.agent.settings.superseding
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
        ? this.agent.security.signSuperseding(
            { ...plain, signature: NO_BYTES },
            { format, primary, blockType },
          )
        : plain
    if (block instanceof Fault) return block
    return { type: blockType, flags: BlockFlag.replicate, data: encodeSuperseding(block) }
  }

  noteFor(bundle: Bundle): SupersedingNote | undefined {
    const { blockType } = this.agent.settings.superseding
    const data = privateBlock(bundle, blockType)?.data
    if (!data) return undefined
    const block = decodeSuperseding(data)
    if (block instanceof Fault) {
      const message = `Ignored a superseding block from ${bundle.primary.source}: ${block.message}`
      this.agent.observer.notice({ kind: 'deviation', message })
      return undefined
    }
    const { rule, cookie, signature } = block
    if (!signature) return { rule, cookie, signature: 'none' }
    const fields = { format: bundle.format, primary: bundle.primary, blockType }
    const valid = this.agent.security.verifySuperseding(block, fields)
    return { rule, cookie, signature: valid ? 'valid' : 'invalid' }
  }

  /** §4.3, in the same commit as the arrival, so that a crash cannot lose both old and new. */
  arrived(held: Held): void {
    const note = held.notes?.superseding
    const arrival = note && this.enrol(held, note)
    if (!note || !arrival) return
    const key = streamKey(held.header, note)
    const obsolete = arrival.fragment ? [] : (this.streams.get(key)?.obsoletedBy(arrival) ?? [])
    const newest = this.streams.get(key)?.newest()?.item ?? held
    // A bundle in custody here sets off superseding, but is never superseded itself.
    if (held.notes?.custody) this.leave(held)
    const doomed = obsolete.map(({ item }) => item).filter((item) => !item.notes?.custody)
    if (doomed.length === 0) return

    const winner = doomed.includes(held) ? newest : held
    const place = doomed.reduce((min, item) => Math.min(min, item.place), held.place)
    const bytes = doomed.reduce((sum, item) => sum + item.sizeBytes, 0)
    this.savings.add(key, held.header, note, doomed.length, bytes)
    for (const item of doomed) this.supersede(item, winner)
    if (winner === held && place < held.place) this.inherit(held, place)
  }

  /** For a bundle that is waiting again, or has been loaded: it supersedes nothing anew. */
  join(held: Held): void {
    const note = held.notes?.superseding
    if (note && !held.notes?.custody && !this.agent.progress.hasBegun(held)) this.enrol(held, note)
  }

  leave(held: Held): void {
    const member = this.members.get(held)
    const note = held.notes?.superseding
    if (!member || !note) return
    const key = streamKey(held.header, note)
    const stream = this.streams.get(key)
    this.members.delete(held)
    stream?.delete(member)
    if (stream?.size === 0) this.streams.delete(key)
  }

  private enrol(held: Held, note: SupersedingNote): Member<Held> | undefined {
    const { settings, delivery } = this.agent
    const { header } = held
    const known = this.members.get(held)
    if (known) return known
    const policy = header.from === '' ? undefined : firstRule(settings.superseding.receive, header)
    if (delivery.isLocal(header.destination) || !honours(policy?.action, note)) return undefined
    const key = streamKey(header, note)
    const stream = this.streams.get(key) ?? new Stream<Held>()
    const member = memberOf(held, note)
    this.streams.set(key, stream)
    this.members.set(held, member)
    stream.add(member)
    return member
  }

  private supersede(held: Held, by: Held): void {
    const { chronicle, reports, retention } = this.agent
    chronicle.record(held, 'superseded', by.id, `superseded by ${by.id}`)
    reports.deleted(held, Reason.none, false)
    retention.discard(held)
  }

  /** §5: so that a stream that is always being replaced still reaches the front of the queue. */
  private inherit(held: Held, place: number): void {
    const queue = held.state === 'queued' ? held.outlet?.queue : undefined
    queue?.delete(held)
    this.agent.retention.annotate(held, { place })
    queue?.add(held)
  }
}
