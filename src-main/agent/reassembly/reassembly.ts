import { Fault, FaultError } from '../../bundle/fault'
import { parseId, wholeId, type BundleId } from '../../bundle/identity'
import { LIMITS } from '../../bundle/limits'
import type { Spool } from '../../bundle/payload'
import { FORMATS } from '../../formats'
import type { Agent } from '../agent'
import { isRecord, type Held } from '../held'
import { notesFor } from '../notes'
import { consumeRecord } from '../records'
import { Assembly } from './assembly'
import { concatenate } from './concatenate'

const RETRY_MS = 10_000

/** RFC 5050 §5.9 and RFC 9171 §5.9. */
export class Reassembly {
  /** Fragments that disagree on the total length are kept apart. */
  private readonly assemblies = new Map<BundleId, Assembly[]>()

  constructor(private readonly agent: Agent) {}

  assemblyOf(held: Held): Assembly | undefined {
    const totalLength = held.notes?.totalLength
    return this.assemblies.get(wholeId(held.id))?.find((it) => it.totalLength === totalLength)
  }

  assembliesOf(id: BundleId): readonly Assembly[] {
    return this.assemblies.get(id) ?? []
  }

  /** Fragments age from the earliest, so they expire together. */
  partsWith(held: Held): Held[] {
    return [...(this.assemblyOf(held)?.parts.keys() ?? [held])]
  }

  /** A bundle that could never be whole here is refused at its first fragment. */
  check(fragmentId: BundleId, totalLength: number): Fault | undefined {
    const known = this.assemblies.get(wholeId(fragmentId))
    const parts = known?.reduce((sum, assembly) => sum + assembly.parts.size, 0) ?? 0
    const full = known
      ? parts >= LIMITS.fragmentsPerReassembly
      : this.assemblies.size >= LIMITS.reassemblies
    const message = 'Refused, depleted storage: too many fragments wait for reassembly.'
    if (full) return new Fault('limit-exceeded', message)
    return known ? undefined : this.agent.room.check(totalLength)
  }

  add(held: Held): void {
    const { holdings, store, chronicle, retention, contents } = this.agent
    const id = wholeId(held.id)
    if (!isRecord(held) && (holdings.find(id) || store.remembers(id))) {
      chronicle.record(held, 'duplicate', held.flow.from, 'its bundle is already whole')
      return retention.discard(held)
    }
    let assembly = this.assemblyOf(held)
    if (!assembly) {
      assembly = new Assembly(id, held.notes?.totalLength ?? 0)
      this.assemblies.set(id, [...this.assembliesOf(id), assembly])
    }
    held.state = 'reassembling'
    contents.drop(held)
    assembly.add(held, parseId(held.id)?.fragment?.offset ?? 0)
    this.joinIfComplete(assembly)
  }

  remove(held: Held): void {
    const assembly = this.assemblyOf(held)
    assembly?.remove(held)
    if (assembly?.parts.size !== 0) return
    const others = this.assembliesOf(assembly.id).filter((other) => other !== assembly)
    if (others.length > 0) this.assemblies.set(assembly.id, others)
    else this.assemblies.delete(assembly.id)
  }

  private joinIfComplete(assembly: Assembly): void {
    if (assembly.joining || !assembly.complete) return
    assembly.joining = true
    this.agent.tasks.background(this.join(assembly))
  }

  private async join(assembly: Assembly): Promise<void> {
    const { tasks, observer } = this.agent
    const spools: Spool[] = []
    try {
      await tasks.nextTurn()
      if (assembly.complete && !tasks.stopped) await this.replaceParts(assembly, spools)
      assembly.joining = false
    } catch (error) {
      tasks.after(RETRY_MS, () => {
        assembly.joining = false
        this.joinIfComplete(assembly)
      })
      if (!(error instanceof FaultError)) throw error
      assembly.error = error.message
      if (tasks.stopped || !assembly.complete) return
      observer.notice({
        kind: 'delivery',
        message: `Cannot reassemble ${assembly.id} yet. ${error.message}`,
      })
    } finally {
      for (const spool of spools) spool.release()
    }
  }

  private async replaceParts(assembly: Assembly, spools: Spool[]): Promise<void> {
    const { agent } = this
    const needed = assembly.needed()
    const whole = await concatenate(agent, needed, assembly.totalLength, spools)
    const local = agent.delivery.isLocal(whole.primary.destination)
    const checked = await agent.security.accept(whole, local, agent.securityContext(spools))
    const [first] = needed
    if (!first || needed.some((held) => !assembly.parts.has(held)) || agent.tasks.stopped) {
      throw new FaultError(new Fault('conflict', 'A fragment left while they were being joined.'))
    }
    const parts = [...assembly.parts.keys()]
    const subject = { id: assembly.id, flow: agent.flows.of(whole, first.flow.from) }
    const custody = parts.find((held) => held.notes?.custody)?.notes?.custody
    const expiresAtMs = parts.reduce((min, held) => Math.min(min, held.expiresAtMs), Infinity)
    for (const held of parts) agent.retention.discard(held)
    agent.chronicle.record(subject, 'reassembled', '', `from ${parts.length} fragments`)
    if ('reason' in checked) {
      return agent.retention.recordDeletion(subject, checked.reason, checked.message, !!custody)
    }
    if (
      !isRecord(subject) &&
      (agent.holdings.find(subject.id) || agent.store.remembers(subject.id))
    ) {
      return agent.chronicle.record(subject, 'duplicate', first.flow.from)
    }
    if (local && isRecord(subject) && consumeRecord(agent, subject, checked)) return
    const frame = FORMATS[checked.format].encode(checked)
    const notes = notesFor(agent, checked, custody)
    agent.retention.keep({ ...subject, bundle: checked, frame, expiresAtMs, notes })
  }
}
