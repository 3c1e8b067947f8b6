import type { Bundle } from '../../bundle/bundle'
import { Fault, FaultError } from '../../bundle/fault'
import type { BundleId } from '../../bundle/identity'
import type { Agent } from '../agent'
import { batchOf } from '../contents'
import type { Held } from '../held'
import type { Endpoint } from './endpoint'

export interface Loan {
  readonly held: Held
  readonly bundle: Bundle
}

/** An application attached to an endpoint, which makes its registration active. */
export class Receiver {
  private readonly loans = new Map<BundleId, Held>()
  private readonly sleepers = new Set<() => void>()
  private closed = false

  constructor(
    private readonly agent: Agent,
    private readonly endpoint: Endpoint,
  ) {}

  get hasLoans(): boolean {
    return this.loans.size > 0
  }

  /** RFC 5050 §5.7 step 2 and §5.16: the oldest first. They stay stored until confirmed. */
  async take(most: number, waitMs: number): Promise<Loan[]> {
    const { clock } = this.agent
    const untilMs = clock.steadyMs() + waitMs
    while (!this.closed) {
      const loans = await this.borrow(batchOf(this.endpoint.waiting, most))
      if (loans.length > 0) return loans
      if (this.endpoint.waiting.size > 0) continue
      if (clock.steadyMs() >= untilMs) break
      await this.sleep(untilMs - clock.steadyMs())
    }
    return []
  }

  /** False if the bundle is not on loan to this receiver. */
  confirm(id: BundleId): boolean {
    const held = this.loans.get(id)
    if (!held) return false
    this.loans.delete(id)
    this.agent.delivery.deliverAndDiscard(held, 'to a program')
    return true
  }

  wake(): void {
    for (const wake of this.sleepers) wake()
  }

  close(): void {
    if (this.closed) return
    this.closed = true
    this.giveBack([...this.loans.values()])
    this.wake()
    this.endpoint.receivers.delete(this)
    this.agent.delivery.serve(this.endpoint)
  }

  private async borrow(batch: Held[]): Promise<Loan[]> {
    const { delivery, contents } = this.agent
    if (batch.length === 0) return []
    for (const held of batch) {
      delivery.lend(held)
      this.loans.set(held.id, held)
    }
    const bundles = await contents.read(batch)
    const loans: Loan[] = []
    for (const [index, held] of batch.entries()) {
      const bundle = bundles[index]
      if (held.state !== 'delivering' || !bundle) {
        this.loans.delete(held.id)
      } else if (bundle instanceof Fault) {
        this.giveBack(batch)
        throw new FaultError(bundle)
      } else {
        loans.push({ held, bundle })
      }
    }
    return this.closed ? [] : loans
  }

  private giveBack(bundles: readonly Held[]): void {
    for (const held of bundles) {
      if (this.loans.delete(held.id)) this.agent.delivery.takeBack(held)
    }
  }

  private sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        timer.cancel()
        this.sleepers.delete(wake)
        resolve()
      }
      const timer = this.agent.clock.after(ms, wake)
      this.sleepers.add(wake)
    })
  }
}
