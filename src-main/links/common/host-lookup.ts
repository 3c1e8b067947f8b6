import { isIP } from 'node:net'
import { addressesOf, bareHost, plainAddress } from './addresses'

const FRESH_MS = 60_000
const RETRY_MS = 5000

/** Keeps the addresses of a link's host up to date. The last good answer outlasts a failure. */
export class HostLookup {
  addresses: readonly string[] = []
  error: unknown
  private timer: NodeJS.Timeout | undefined
  private busy = false
  private stopped = false

  constructor(
    private readonly host: string | undefined,
    private readonly changed: () => void,
  ) {
    if (host !== undefined && isIP(bareHost(host))) this.addresses = [plainAddress(bareHost(host))]
    this.again()
  }

  again(): void {
    const { host } = this
    if (host !== undefined && !isIP(bareHost(host)) && !this.busy) void this.lookUp(host)
  }

  stop(): void {
    this.stopped = true
    clearTimeout(this.timer)
  }

  private async lookUp(host: string): Promise<void> {
    clearTimeout(this.timer)
    this.busy = true
    try {
      this.addresses = await addressesOf(host)
      this.error = undefined
    } catch (error) {
      this.error = error
    }
    this.busy = false
    if (this.stopped) return
    this.timer = setTimeout(() => this.again(), this.error === undefined ? FRESH_MS : RETRY_MS)
    this.changed()
  }
}
