import { LIMITS } from '../../bundle/limits'
import type { Origin, Refusal } from '../channel'
import type { ChunkSender } from './chunk-sender'
import { decodeTrailer, decodeName, decodeOffer, type ChunkHeader, type Offer } from './messages'
import type { PartialBundle } from './partial-bundle'
import type { Partials } from './partials'

const MALFORMED: Refusal = { code: 'not-acceptable', message: 'The message is malformed.' }
const OUT_OF_PLACE: Refusal = { code: 'retransmit', message: 'The chunk is out of place.' }

type Answer = (refusal?: Refusal) => void

/** The incoming half of the chunk protocol in one session. */
export class ChunkReceiver {
  private readonly open = new Map<number, { partial: PartialBundle; offer: Offer }>()

  constructor(
    private readonly partials: Partials,
    private readonly origin: Origin,
    private readonly sender: ChunkSender,
  ) {}

  get busy(): boolean {
    return this.open.size > 0
  }

  /**
   * Lists the bundles partly received in earlier sessions, so that the neighbour can cancel those
   * that it no longer holds.
   */
  announcePartials(): void {
    for (const name of this.partials.namesFrom(this.origin))
      this.sender.sendControl('holding', name)
  }

  /** Writes part of a chunk to its file. Bytes that belong to a refused offer are discarded. */
  write(handle: number, offset: number, bytes: Uint8Array): Promise<Refusal | undefined> {
    const partial = this.open.get(handle)?.partial
    if (!partial) return Promise.resolve(undefined)
    const inPlace =
      offset <= partial.firstMissingByte &&
      offset + bytes.length <= partial.state.metadata.payloadLength
    return inPlace ? this.partials.write(partial, offset, bytes) : Promise.resolve(OUT_OF_PLACE)
  }

  /** Handles any message of the chunk protocol other than a chunk. */
  take({ kind, handle, offset }: ChunkHeader, body: Buffer, answer: Answer): void {
    if (kind === 'offer') return this.offered(handle, offset, body, answer)
    if (kind === 'end') return this.ended(handle, body, answer)
    const name = decodeName(body)
    if (name === undefined) return answer(MALFORMED)
    if (kind === 'have') this.sender.onHave(name, offset)
    else if (kind === 'holding') this.sender.onHolding(name)
    else {
      for (const [open, { offer }] of this.open) if (offer.name === name) this.leave(open, false)
      if (kind === 'cancel') this.partials.cancel(this.origin, name)
    }
    answer()
  }

  close(): void {
    for (const handle of this.open.keys()) this.leave(handle, true)
  }

  private offered(handle: number, payloadLength: number, body: Buffer, answer: Answer): void {
    const offer = decodeOffer(body)
    this.leave(handle, false)
    if (!offer || handle >= LIMITS.partialsPerSession) return answer(MALFORMED)
    const partial = this.partials.open(this.origin, offer, payloadLength, answer)
    if (!partial) return
    this.open.set(handle, { partial, offer })
    this.sender.sendControl('have', offer.name, partial.firstMissingByte)
    answer()
  }

  private ended(handle: number, body: Buffer, answer: Answer): void {
    const arrival = this.open.get(handle)
    const trailer = decodeTrailer(body)
    if (!arrival || !trailer) return answer(trailer ? OUT_OF_PLACE : MALFORMED)
    const { partial, offer } = arrival
    this.open.delete(handle)
    void this.partials.complete(partial, this.origin, offer, trailer).then((refusal) => {
      this.partials.leave(partial, false)
      answer(refusal)
    })
  }

  private leave(handle: number, interrupted: boolean): void {
    const partial = this.open.get(handle)?.partial
    this.open.delete(handle)
    if (partial) this.partials.leave(partial, interrupted)
  }
}
