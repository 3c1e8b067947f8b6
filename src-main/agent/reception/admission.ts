import type { Fault } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import { frameLength, type Frame } from '../../bundle/payload'
import type { OfferRoom } from '../../links/channel'
import type { Capacity } from '../bundles/capacity'
import type { Catalog } from '../bundles/catalog'
import { isAdminRecord } from '../common/subject'
import type { FragmentSets } from '../reassembly/fragment-sets'
import type { Arrival, WholeArrival } from './arrivals'

interface Needs {
  readonly catalog: Pick<Catalog, 'fragments'>
  readonly capacity: Pick<Capacity, 'checkForAdminRecord' | 'makeRoom'>
  readonly fragmentSets: Pick<FragmentSets, 'makeRoomFor'>
}

/** Whether there is room for an arrival. Each method gives the fault if there is none. */
export class Admission {
  constructor(private readonly needs: Needs) {}

  /** `wire` is the bundle as it came, before BPSec acted on it. */
  admitWhole(arrival: WholeArrival, joinedHere: boolean, wire: Frame): Fault | undefined {
    const { capacity, fragmentSets } = this.needs
    const { id, frame, bundle, counted } = arrival
    const unjoinable = joinedHere && fragmentSets.makeRoomFor(id, bundle, frameLength(frame))
    if (unjoinable) return unjoinable
    const sizeBytes = counted ? 0 : frameLength(frame)
    if (isAdminRecord(arrival)) return capacity.checkForAdminRecord(sizeBytes)
    // The quota is not charged for what goes once it is stored: its ciphertext, or its fragments.
    const copied = !(frame.payload instanceof Uint8Array) && frame.payload !== wire.payload
    const freedBytes = (copied ? wire.payload.length : 0) + this.fragmentBytesOf(arrival)
    return capacity.makeRoom(sizeBytes - freedBytes, freedBytes)
  }

  /** For a bundle whose payload is yet to come in chunks. */
  admitOffer(
    arrival: Arrival,
    joinedHere: boolean,
    sizeBytes: number,
    room: OfferRoom,
  ): Fault | undefined {
    const { capacity, fragmentSets } = this.needs
    const { id, bundle, local } = arrival
    const unjoinable = joinedHere && fragmentSets.makeRoomFor(id, bundle, sizeBytes)
    if (unjoinable) return unjoinable
    // A small payload is copied into the journal, and an encrypted one is decrypted into a new file.
    const decrypts = local && bundle.blocks.some(({ role }) => role === 'confidentiality')
    const copiedBytes =
      decrypts || bundle.payload.length <= LIMITS.inMemoryBundleBytes ? sizeBytes : 0
    const freedBytes = this.fragmentBytesOf(arrival)
    const neededBytes = sizeBytes - room.claimedBytes - freedBytes
    return capacity.makeRoom(neededBytes, copiedBytes + freedBytes, (bytes) =>
      room.reclaim(bytes, id),
    )
  }

  /** What waits here for reassembly of a bundle that is now coming whole. */
  private fragmentBytesOf({ id, local }: Arrival): number {
    const { catalog } = this.needs
    return local && catalog.fragments.size > 0 ? (catalog.fragments.get(id)?.sizeBytes ?? 0) : 0
  }
}
