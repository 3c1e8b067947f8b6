import { Fault, FaultError } from '../../bundle/fault'
import { parseId, wholeId, type BundleId } from '../../bundle/identity'
import { LIMITS } from '../../bundle/limits'
import type { Spool } from '../../bundle/payload'
import { FORMATS } from '../../formats'
import type { Agent } from '../agent'
import { isRecord, type Held, type Subject } from '../held'
import { notesFor } from '../notes'
import { consumeRecord } from '../records'
import { Assembly } from './assembly'
import { concatenate } from './concatenate'

const RETRY_MS = 10_000

/** RFC 5050 §5.9 and RFC 9171 §5.9. */
export class Reassembly {
  /** Fragments that disagree on the total length are kept apart. */
  private readonly assemblies = new Map<BundleId, Assembly[]>()
  /** The sum of their total lengths. */
  private promisedBytes = 0

  constructor(private readonly agent: Agent) {}

  get busy(): boolean {
    return this.assemblies.size > 0
  }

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
    if (known) return undefined
    // Bundles that filled the store between them could none of them become whole.
    const { room } = this.agent
    if (this.promisedBytes + totalLength <= room.freeBytes()) return undefined
    const missingBytes = [...this.assemblies.values()]
      .flat()
      .reduce((sum, it) => sum + it.missingBytes, 0)
    return room.check(totalLength + missingBytes)
  }

  /** For a bundle that came whole after some of its fragments had. */
  dropFragmentsOf(whole: Held): void {
    if (this.assemblies.size === 0 || isRecord(whole)) return
    const parts = this.assembliesOf(whole.id).flatMap((it) => [...it.parts.keys()])
    for (const held of parts) this.dropRedundant(held)
  }

  add(held: Held): void {
    const id = wholeId(held.id)
    if (this.isAlreadyWhole({ id, flow: held.flow })) return this.dropRedundant(held)
    let assembly = this.assemblyOf(held)
    if (!assembly) {
      assembly = new Assembly(id, held.notes?.totalLength ?? 0)
      this.assemblies.set(id, [...this.assembliesOf(id), assembly])
      this.promisedBytes += assembly.totalLength
    }
    held.state = 'reassembling'
    this.agent.contents.drop(held)
    assembly.add(held, parseId(held.id)?.fragment?.offset ?? 0)
    this.joinIfComplete(assembly)
  }

  remove(held: Held): void {
    const assembly = this.assemblyOf(held)
    assembly?.remove(held)
    if (assembly?.parts.size !== 0) return
    this.promisedBytes -= assembly.totalLength
    const others = this.assembliesOf(assembly.id).filter((other) => other !== assembly)
    if (others.length > 0) this.assemblies.set(assembly.id, others)
    else this.assemblies.delete(assembly.id)
  }

  private isAlreadyWhole(whole: Subject): boolean {
    const { holdings, store } = this.agent
    return !isRecord(whole) && (holdings.find(whole.id) !== undefined || store.remembers(whole.id))
  }

  private dropRedundant(held: Held): void {
    this.agent.chronicle.record(held, 'duplicate', held.flow.from, 'its bundle is already whole')
    this.agent.retention.discard(held)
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
    if (this.isAlreadyWhole(subject)) {
      return agent.chronicle.record(subject, 'duplicate', first.flow.from)
    }
    if (local && isRecord(subject) && consumeRecord(agent, subject, checked)) return
    const frame = FORMATS[checked.format].encode(checked)
    const notes = notesFor(agent, checked, custody)
    // RFC 9171 §5.4 step 4: the age block is the first fragment's, so a relay counts from its arrival.
    const receivedAtMs = local ? undefined : first.receivedAtMs
    agent.retention.keep({ ...subject, bundle: checked, frame, receivedAtMs, expiresAtMs, notes })
  }
}
