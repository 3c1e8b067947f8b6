import type { Clock } from '../../bundle/clock'
import type { Eid } from '../../bundle/eid'
import { Fault, FaultError } from '../../bundle/fault'
import type { BundleId } from '../../bundle/identity'
import type { Payload } from '../../bundle/payload'
import type { BundleMetadata } from '../../store/metadata'
import type { StoredBundle } from '../bundles/stored-bundle'
import type { Tasks } from '../common/tasks'
import type { AttachedApplication, Endpoint, Endpoints } from '../endpoints/endpoints'
import { batchOf, type BundleReader } from '../retention/bundle-reader'
import type { Delivery } from './delivery'

/** A bundle that an application has taken. It stays in the store until that is confirmed. */
export interface TakenBundle {
  readonly metadata: BundleMetadata
  readonly payload: Payload
}

interface Needs {
  readonly clock: Pick<Clock, 'after' | 'steadyMs'>
  readonly tasks: Pick<Tasks, 'after'>
  readonly endpoints: Pick<Endpoints, 'findOrAdd'>
  readonly reader: Pick<BundleReader, 'read'>
  readonly delivery: Pick<Delivery, 'abort' | 'begin' | 'complete' | 'revision' | 'serve'>
}

/** A program that is receiving from an endpoint, which makes its registration active. */
export class Application implements AttachedApplication {
  private readonly endpoint: Endpoint
  private readonly unconfirmed = new Map<BundleId, StoredBundle>()
  private readonly sleepers = new Set<() => void>()
  private closed = false

  constructor(
    private readonly needs: Needs,
    eid: Eid,
  ) {
    this.endpoint = needs.endpoints.findOrAdd(eid)
    this.endpoint.applications.add(this)
    needs.delivery.revision++
  }

  get hasUnconfirmed(): boolean {
    return this.unconfirmed.size > 0
  }

  /** RFC 5050 §5.7 step 2 and §5.16: the oldest first. Waits up to `waitMs` for one. */
  async take(most: number, waitMs: number): Promise<TakenBundle[]> {
    const { clock } = this.needs
    const untilMs = clock.steadyMs() + waitMs
    while (!this.closed) {
      const taken = await this.takeBatch(batchOf(this.endpoint.waiting, most))
      if (taken.length > 0) return taken
      if (this.endpoint.waiting.size > 0) continue
      if (clock.steadyMs() >= untilMs) break
      await this.sleep(untilMs - clock.steadyMs())
    }
    return []
  }

  /** Completes a delivery. False if this application has not taken the bundle. */
  confirm(id: BundleId): boolean {
    const stored = this.unconfirmed.get(id)
    if (!stored) return false
    this.unconfirmed.delete(id)
    this.needs.delivery.complete(stored, 'to a program')
    return true
  }

  wake(): void {
    for (const wake of this.sleepers) wake()
  }

  /** What it has not confirmed waits at the endpoint again. */
  close(): void {
    if (this.closed) return
    this.closed = true
    this.giveBack([...this.unconfirmed.values()])
    this.wake()
    this.endpoint.applications.delete(this)
    this.needs.delivery.serve(this.endpoint)
  }

  /** For a program whose going away cannot be noticed. */
  closeAfter(delayMs: number, closed: () => void): void {
    this.needs.tasks.after(delayMs, () => {
      this.close()
      closed()
    })
  }

  private async takeBatch(batch: StoredBundle[]): Promise<TakenBundle[]> {
    const { delivery, reader } = this.needs
    if (batch.length === 0) return []
    for (const stored of batch) {
      delivery.begin(stored)
      this.unconfirmed.set(stored.id, stored)
    }
    const bundles = await reader.read(batch)
    const taken: TakenBundle[] = []
    for (const [index, stored] of batch.entries()) {
      const bundle = bundles[index]
      if (stored.state !== 'delivering' || !bundle) {
        this.unconfirmed.delete(stored.id)
      } else if (bundle instanceof Fault) {
        this.giveBack(batch)
        throw new FaultError(bundle)
      } else {
        taken.push({ metadata: stored, payload: bundle.payload })
      }
    }
    return this.closed ? [] : taken
  }

  private giveBack(bundles: readonly StoredBundle[]): void {
    for (const stored of bundles) {
      if (this.unconfirmed.delete(stored.id)) this.needs.delivery.abort(stored)
    }
  }

  private sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        timer.cancel()
        this.sleepers.delete(wake)
        resolve()
      }
      const timer = this.needs.clock.after(ms, wake)
      this.sleepers.add(wake)
    })
  }
}
