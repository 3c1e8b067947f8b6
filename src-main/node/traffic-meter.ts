import type { Throughput } from '../api/contract'
import type { LinkStatus } from '../links/contract'

const SAMPLES_KEPT = 600

interface Rates {
  readonly sendBytesPerSecond: number
  readonly receiveBytesPerSecond: number
}

const STILL: Rates = { sendBytesPerSecond: 0, receiveBytesPerSecond: 0 }

/** Turns the links' byte counters into rates. */
export class TrafficMeter {
  private links = new Map<string, Rates & Pick<LinkStatus, 'bytesSent' | 'bytesReceived'>>()
  private readonly samples: (Rates & { readonly timeMs: number })[] = []

  sample(statuses: readonly LinkStatus[], timeMs: number, elapsedMs: number): void {
    const perSecond = (bytes: number): number => Math.max(0, Math.round((bytes * 1000) / elapsedMs))
    const before = this.links
    this.links = new Map()
    const total = { ...STILL, timeMs }
    for (const { name, bytesSent, bytesReceived } of statuses) {
      const sendBytesPerSecond = perSecond(bytesSent - (before.get(name)?.bytesSent ?? 0))
      const receiveBytesPerSecond = perSecond(
        bytesReceived - (before.get(name)?.bytesReceived ?? 0),
      )
      this.links.set(name, { bytesSent, bytesReceived, sendBytesPerSecond, receiveBytesPerSecond })
      total.sendBytesPerSecond += sendBytesPerSecond
      total.receiveBytesPerSecond += receiveBytesPerSecond
    }
    // After the clock was set back, a plot could not show both.
    if ((this.samples.at(-1)?.timeMs ?? 0) >= timeMs) this.samples.length = 0
    if (this.samples.push(total) > SAMPLES_KEPT) this.samples.shift()
  }

  ratesOf(link: string): Rates {
    const { sendBytesPerSecond, receiveBytesPerSecond } = this.links.get(link) ?? STILL
    return { sendBytesPerSecond, receiveBytesPerSecond }
  }

  throughput(): Throughput {
    return {
      timesMs: this.samples.map((it) => it.timeMs),
      sentBytesPerSecond: this.samples.map((it) => it.sendBytesPerSecond),
      receivedBytesPerSecond: this.samples.map((it) => it.receiveBytesPerSecond),
    }
  }
}
