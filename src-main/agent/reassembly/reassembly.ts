import { Reason } from '../../bundle/admin-record'
import { BundleFlag, type Bundle } from '../../bundle/bundle'
import { Fault, FaultError } from '../../bundle/fault'
import { parseId, wholeId, type BundleId } from '../../bundle/identity'
import { LIMITS } from '../../bundle/limits'
import type { Spool } from '../../bundle/payload'
import { FORMATS } from '../../formats'
import type { JoinNote } from '../../store/metadata'
import type { Agent } from '../agent'
import { has, isRecord, type Held, type Subject } from '../held'
import { notesFor } from '../notes'
import { consumeRecord } from '../records'
import { Assembly } from './assembly'
import { CHANGED, join } from './joining'

/** The room of the fragments that have been let go comes back within a few seconds. */
const RETRY_MS = 500
const QUICK_RETRIES = 12
const SLOW_RETRY_MS = 10_000
/** Joining has the first and the last fragment on the disk twice, and one more. */
const SCRATCH_FRAGMENTS = 3
const DAMAGED = 'its fragments were damaged on the disk while they were being joined'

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

  /** Whether a fragment is joined here, and does not go on as it is. */
  takes({
    id,
    header,
    notes,
    expiresAtMs,
  }: Pick<Held, 'id' | 'header' | 'notes' | 'expiresAtMs'>): boolean {
    const { delivery, routing } = this.agent
    if (notes?.via !== undefined) return false
    if (delivery.isLocal(header.destination)) return true
    const begun = this.assembliesOf(wholeId(id)).some((it) => it.joining || it.copy)
    return begun || routing.mustJoin(header, notes?.totalLength ?? 0, expiresAtMs)
  }

  /** A bundle that could never be whole here is refused at its first fragment. */
  check(fragmentId: BundleId, { primary, payload }: Bundle, sizeBytes: number): Fault | undefined {
    const { room, holdings } = this.agent
    const { offset = 0, totalLength = 0 } = primary.fragment ?? {}
    const id = wholeId(fragmentId)
    const parts = holdings.fragments.get(id)?.parts.size ?? 0
    const full =
      parts > 0
        ? parts >= LIMITS.fragmentsPerReassembly
        : this.assemblies.size >= LIMITS.reassemblies
    const message = 'Refused, depleted storage: too many fragments wait for reassembly.'
    if (full) return new Fault('limit-exceeded', message)
    if (parts > 0) return undefined
    // The last fragment may be far smaller than the others.
    const usualBytes = Math.max(payload.length, offset + payload.length === totalLength ? 1024 : 1)
    const blockBytes = (sizeBytes - payload.length) * Math.ceil(totalLength / usualBytes)
    const small = totalLength <= LIMITS.inMemoryBundleBytes
    const scratchBytes = Math.min(totalLength, small ? Infinity : SCRATCH_FRAGMENTS * sizeBytes)
    // Bundles that filled the store between them could none of them become whole.
    const neededBytes = totalLength + blockBytes
    if (!room.check(this.promisedBytes + neededBytes, false, scratchBytes)) return undefined
    const missingBytes = [...this.assemblies.values()]
      .flat()
      .reduce((sum, it) => sum + it.missingBytes, 0)
    return room.make(neededBytes + missingBytes, scratchBytes)
  }

  /** At a start, before any fragment is placed: takes up a join where it was left. */
  restore(first: Held, note: JoinNote): void {
    const file = this.agent.store.reopenPartialFile(note.file)
    if (!file) return this.agent.retention.annotate(first, { joined: undefined })
    file.claim(note.bytes, 0)
    this.assemblyFor(first).copy = { first, file, note }
  }

  /** For a bundle that came whole after some of its fragments had. */
  dropFragmentsOf(whole: Held): void {
    if (this.assemblies.size === 0 || isRecord(whole)) return
    const parts = this.assembliesOf(whole.id).flatMap((it) => [...it.parts.keys()])
    for (const held of parts) this.dropRedundant(held)
  }

  add(held: Held): void {
    const id = wholeId(held.id)
    if (this.isAlreadyWhole({ id, header: held.header })) return this.dropRedundant(held)
    const assembly = this.assemblyFor(held)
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

  private assemblyFor(held: Held): Assembly {
    const known = this.assemblyOf(held)
    if (known) return known
    const assembly = new Assembly(wholeId(held.id), held.notes?.totalLength ?? 0)
    this.assemblies.set(assembly.id, [...this.assembliesOf(assembly.id), assembly])
    this.promisedBytes += assembly.totalLength
    return assembly
  }

  private isAlreadyWhole(whole: Subject): boolean {
    const { holdings, store } = this.agent
    return !isRecord(whole) && (holdings.find(whole.id) !== undefined || store.remembers(whole.id))
  }

  private dropRedundant(held: Held): void {
    this.agent.chronicle.record(held, 'duplicate', held.header.from, 'its bundle is already whole')
    this.agent.retention.discard(held)
  }

  private joinIfComplete(assembly: Assembly): void {
    if (assembly.joining || !assembly.complete) return
    assembly.joining = true
    this.agent.tasks.background(this.join(assembly))
  }

  private async join(assembly: Assembly): Promise<void> {
    const { tasks, observer } = this.agent
    const spools: Pick<Spool, 'release'>[] = []
    try {
      await tasks.nextTurn()
      if (assembly.complete && !tasks.stopped) await this.replaceParts(assembly, spools)
      assembly.joining = false
    } catch (error) {
      const patient = ++assembly.failures <= QUICK_RETRIES
      tasks.after(patient ? RETRY_MS : SLOW_RETRY_MS, () => {
        assembly.joining = false
        this.joinIfComplete(assembly)
      })
      if (!(error instanceof FaultError)) throw error
      assembly.error = error.message
      if (patient || tasks.stopped || !assembly.complete) return
      observer.notice({
        kind: 'delivery',
        message: `Cannot reassemble ${assembly.id} yet. ${error.message}`,
      })
    } finally {
      for (const spool of spools) spool.release()
    }
  }

  private async replaceParts(assembly: Assembly, spools: Pick<Spool, 'release'>[]): Promise<void> {
    const { agent } = this
    const { retention, chronicle, custody } = agent
    const whole = await join(agent, assembly)
    const local = whole !== undefined && agent.delivery.isLocal(whole.primary.destination)
    const checked =
      whole && (await agent.security.accept(whole, local, agent.securityContext(spools)))
    const [first] = assembly.needed()
    if (!first || !assembly.complete || agent.tasks.stopped) throw new FaultError(CHANGED)
    const parts = [...assembly.parts.keys()]
    const count = parts.length + (assembly.copy?.note.fragments ?? 0)
    const subject = {
      id: assembly.id,
      header: whole ? agent.flows.of(whole, first.header.from) : first.header,
    }
    const taken = parts.find((held) => held.notes?.custody)?.notes?.custody
    const expiresAtMs = parts.reduce((min, held) => Math.min(min, held.expiresAtMs), Infinity)
    // The store must adopt the file before it is released.
    const { copy } = assembly
    if (copy) spools.push(copy.file)
    assembly.copy = undefined
    for (const held of parts) retention.discard(held)
    if (!checked)
      return retention.recordDeletion(subject, Reason.blockUnintelligible, DAMAGED, !!taken)
    chronicle.record(subject, 'reassembled', '', `from ${count} fragments`)
    if ('reason' in checked) {
      return retention.recordDeletion(subject, checked.reason, checked.message, !!taken)
    }
    if (this.isAlreadyWhole(subject))
      return chronicle.record(subject, 'duplicate', first.header.from)
    if (local && isRecord(subject) && consumeRecord(agent, subject, checked)) return
    const frame = FORMATS[checked.format].encode(checked)
    // RFC 9171 §5.4 step 4: the age block is the first fragment's, so a relay counts from its arrival.
    const receivedAtMs = local ? undefined : first.receivedAtMs
    const plain = {
      ...subject,
      bundle: checked,
      frame,
      receivedAtMs,
      expiresAtMs,
      notes: undefined,
    }
    // A relay takes no custody of fragments that may never all come this way, and does so now.
    const offered = !local && has(subject.header, BundleFlag.custodyRequested)
    const note = taken ?? (offered ? custody.consider(plain, false) : undefined)
    const intake = { ...plain, notes: notesFor(agent, checked, note) }
    if (note && !taken) agent.reports.send(intake, ['custody'])
    retention.keep(intake)
    if (offered) custody.announce(intake)
  }
}
