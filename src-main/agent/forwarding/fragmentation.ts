import type { Bundle } from '../../bundle/bundle'
import type { Eid } from '../../bundle/eid'
import { FaultError } from '../../bundle/fault'
import { frameLength, NO_BYTES } from '../../bundle/payload'
import { coveredBytes, firstGap, NO_RANGES, withoutRange, withRange } from '../../bundle/ranges'
import type { Ranges } from '../../bundle/ranges'
import { FORMATS } from '../../formats'
import type { Channel, SendFailure } from '../../links/channel'
import type { Agent } from '../agent'
import type { Held } from '../held'
import type { Carriage } from './carriage'

/** Room for the payload's length to need more bytes than it does when the payload is empty. */
const LENGTH_SLACK_BYTES = 4

export type Cut = Extract<Carriage, { kind: 'fragments' }>

/** The fragments of one bundle that are on their way to a neighbour. */
interface Flight {
  readonly to: Eid
  /** The bytes that have gone or are on their way. */
  claimed: Ranges
  fragments: number
  /** One of them has been cut off, and the others with it are the same break. */
  cutOff?: boolean
}

/** In `bpv6` the blocks that follow the payload go in the last fragment, which any one may be. */
function overheadBytes(bundle: Bundle, start: number): number {
  const format = FORMATS[bundle.format]
  const at = (offset: number): number =>
    frameLength(format.encode(format.fragment(bundle, offset, NO_BYTES)))
  if (bundle.blocks.at(-1)?.role === 'payload') return at(start)
  const { length } = bundle.payload
  return at(start) + at(length) - at(length - 1)
}

/**
 * The fragment that has the byte at `offset`. They lie on a fixed grid, so that a repeat is a
 * duplicate. The first has more blocks, and so less payload.
 */
function fragmentAround(offset: number, oldest: Bundle, cut: Cut): [number, number] | undefined {
  const { length } = oldest.payload
  const roomAt = (start: number): number =>
    Math.min(
      cut.maxPayloadBytes,
      cut.maxBundleBytes - overheadBytes(oldest, start) - LENGTH_SLACK_BYTES,
    )
  const [firstBytes, stepBytes] = [Math.min(roomAt(0), length - 1), roomAt(length - 1)]
  if (Math.min(firstBytes, stepBytes) < 1) return undefined
  if (offset < firstBytes) return [0, firstBytes]
  const start = offset - ((offset - firstBytes) % stepBytes)
  return [start, Math.min(length, start + stepBytes)]
}

/**
 * RFC 5050 §5.8 and RFC 9171 §5.8. The bundle stays whole in the store and keeps its place in the
 * queue; each fragment is cut as its turn comes, and a note says which bytes have gone.
 */
export class Fragmentation {
  private readonly underWay = new WeakMap<Held, Flight>()

  constructor(private readonly agent: Agent) {}

  isUnderWay(held: Held): boolean {
    return this.underWay.has(held)
  }

  /** `oldest` is the bundle with its age block at its longest, which the grid leaves room for. */
  sendNext(held: Held, bundle: Bundle, oldest: Bundle, channel: Channel, cut: Cut): void {
    const { forwarding, setbacks, progress, sender, chronicle } = this.agent
    const format = FORMATS[bundle.format]
    const flight = this.underWay.get(held) ?? {
      to: channel.node,
      claimed: held.notes?.forwarded ?? NO_RANGES,
      fragments: 0,
    }
    const gap = firstGap(flight.claimed, held.extent)
    const neighbour = held.outlet?.neighbour
    if (!gap || !neighbour) return forwarding.leaveLine(held)
    const [start, end] = fragmentAround(gap[0], oldest, cut) ?? []
    if (start === undefined || end === undefined) {
      const message = `its blocks alone fill the ${cut.maxBundleBytes} bytes that the link takes`
      return setbacks.park(held, { kind: 'unsuitable', message })
    }
    if (flight.claimed.length === 0) {
      chronicle.record(held, 'fragmented', channel.node, `into pieces of about ${end} bytes`)
    }
    this.underWay.set(held, flight)
    flight.claimed = withRange(flight.claimed, start, end)
    flight.fragments++
    if (!firstGap(flight.claimed, held.extent)) forwarding.leaveLine(held)

    const attempt = progress.attemptAt(held, channel, cut.chunks, [start, end])
    const finish = (failure?: SendFailure): void => {
      if (this.underWay.get(held) !== flight) return
      if (--flight.fragments === 0) this.underWay.delete(held)
      if (failure && failure.code !== 'completed') {
        flight.claimed = withoutRange(flight.claimed, start, end)
        const midway = failure.code === 'interrupted' && failure.midway
        const again = midway && flight.cutOff
        flight.cutOff ||= midway === true
        forwarding.notSent(held, channel, again ? { ...failure, midway: false } : failure)
      } else if (held.outlet) this.crossed(held, channel, start, end)
      else if (held.state === 'gone' && flight.fragments === 0) {
        if (!firstGap(flight.claimed, held.extent)) forwarding.sent(held, channel)
      }
    }
    const send = (part: Uint8Array): void => {
      if (!neighbour.channels.includes(channel)) return finish({ code: 'interrupted', message: '' })
      channel.send(format.encode(format.fragment(bundle, start, part)), finish, undefined, attempt)
    }
    const { payload } = bundle
    if (payload instanceof Uint8Array) return send(payload.subarray(start, end))
    const unread = (error: unknown): void => {
      finish({ code: 'interrupted', message: '' })
      if (!(error instanceof FaultError)) throw error
      setbacks.unreadable(held, error.fault)
    }
    sender.whileReading(neighbour, channel, payload.read(start, end - start).then(send, unread))
  }

  /** What is on its way to another neighbour than this one no longer counts. */
  follow(held: Held, to: Eid): void {
    if (this.underWay.get(held)?.to !== to) this.underWay.delete(held)
  }

  private crossed(held: Held, channel: Channel, start: number, end: number): void {
    const { forwarding, progress } = this.agent
    if (held.state === 'awaiting-signal') return
    const forwarded = withRange(held.notes?.forwarded ?? NO_RANGES, start, end)
    if (!firstGap(forwarded, held.extent)) return forwarding.sent(held, channel)
    progress.advance(held, coveredBytes(forwarded), true)
    progress.save(held, {}, { forwarded })
  }
}
