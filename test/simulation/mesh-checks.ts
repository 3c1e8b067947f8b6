import { strict as assert } from 'node:assert'
import { wholeId } from '../../src-main/bundle/identity'

/** Blocks, and the reports and signals about one bundle. */
const SLACK_BYTES = 3000
const MOST_COPIES = 3
/** Several round trips and syncs, or the time to give up a session that went silent. */
const IDLE_MS = 5000
/** More than the longest back-off. */
const REFUSED_MS = 20_000

const heldBy = (node) => node.stages.catalog.all.toArray()
const sum = (items, amount) => items.reduce((total, item) => total + amount(item), 0)

/** What must hold at every moment of a storm. `accepted` is what `send` acknowledged, by ID. */
export class MeshChecks {
  /** Since when each refused bundle's neighbour has had room for it. */
  private readonly roomSinceMs = new WeakMap()
  private readonly waitingSinceMs = new WeakMap()

  constructor(mesh, accepted) {
    Object.assign(this, { mesh, accepted })
  }

  all() {
    const running = this.mesh.everyNode.filter((node) => node.running)
    for (const node of running) this.storesLittle(node)
    for (const line of this.mesh.lines) for (const end of line.ends) this.isNotIdle(end)
    this.custodyIsHeld()
    this.picturesAreSuperseded()
  }

  private storesLittle(node) {
    const { accepted } = this
    const bytesOf = new Map()
    for (const { id, payloadLength } of heldBy(node)) {
      bytesOf.set(wholeId(id), (bytesOf.get(wholeId(id)) ?? 0) + payloadLength)
    }
    for (const [id, bytes] of bytesOf) {
      const length = accepted.get(id)?.payload.length ?? Infinity
      assert(bytes <= MOST_COPIES * length, `${node.id} piles up ${bytes} bytes of ${id}`)
    }
    const offeredBytes = sum([...accepted.values()], ({ payload }) => payload.length + SLACK_BYTES)
    const { usedBytes } = node.store.space()
    const mostBytes = MOST_COPIES * Math.max(offeredBytes, 60_000)
    assert(usedBytes <= mostBytes, `${node.id} stores ${usedBytes} of ${offeredBytes} offered`)
  }

  private isNotIdle(end) {
    const { node, neighbour, session, openedAtMs, cutAtMs, lastUsedMs } = end
    if (openedAtMs === undefined || cutAtMs !== undefined || !session.usable) return
    const nowMs = this.mesh.network.time.elapsedMs
    const maySend = node.stages.contacts.maySend(neighbour.id)
    const waiting = heldBy(node).filter((held) => maySend && held.nextHop?.channel === end.channel)
    const ready = waiting.find(({ state }) => state === 'queued' || state === 'sending')
    const since = (times, key, holds) => {
      if (!holds) return void times.delete(key)
      if (!times.has(key)) times.set(key, nowMs)
      return Math.max(times.get(key), openedAtMs)
    }
    const idleMs = nowMs - Math.max(since(this.waitingSinceMs, end, ready) ?? nowMs, lastUsedMs)
    assert(idleMs < IDLE_MS, `${node.id} leaves its line to ${neighbour.id} idle for ${ready?.id}`)

    // Whatever is not a whole bundle must give way, or one that never ends would wedge the node.
    const { quotaBytes = Infinity } = neighbour.settings.storage
    const quiet = nowMs - Math.max(lastUsedMs, end.far.lastUsedMs ?? nowMs) > 0
    const solid = heldBy(neighbour).filter(
      ({ state }) => state !== 'reassembling' || this.mesh.otherMake === 'released',
    )
    const roomBytes = quotaBytes - sum(solid, ({ sizeBytes }) => sizeBytes) - SLACK_BYTES
    const arriving = neighbour.partials
      .list()
      .some(({ metadata }) => metadata.header.from !== node.id)
    for (const held of heldBy(node).filter(({ nextHop }) => nextHop?.node === neighbour.id)) {
      const neededBytes = held.sizeBytes + (held.notes?.totalLength ?? 0)
      const fits = maySend && quiet && !arriving && neededBytes < roomBytes
      const refused = held.nextHop.neighbour.blocked.get(held)?.kind === 'refused'
      if (held.state === 'queued' || held.state === 'sending') continue
      const roomMs = nowMs - (since(this.roomSinceMs, held, fits && refused) ?? nowMs)
      assert(roomMs < REFUSED_MS, `${neighbour.id} has room for ${held.id}, and refuses it`)
    }
  }

  /** On some disk, at every moment. */
  private custodyIsHeld() {
    const stores = this.mesh.everyNode.map(({ store }) => store.synced)
    const records = stores.flatMap(({ bundles }) => [...bundles.values()].map((it) => it.record))
    const kept = new Set(records.filter(({ notes }) => notes?.custody).map(({ id }) => wholeId(id)))
    for (const [id, sent] of this.accepted) {
      if (!sent.custody || sent.ended || kept.has(id)) continue
      sent.ended = stores.some(({ events }) =>
        events.some((it) => wholeId(it.bundleId) === id && /^(delivered|deleted)$/.test(it.event)),
      )
      assert(sent.ended, `nobody has custody of ${id}`)
    }
  }

  /** Nothing for the dark node has ever begun to leave its gateway, so one picture is enough. */
  private picturesAreSuperseded() {
    const { gateway, darkLine, otherMake } = this.mesh
    if (!gateway.running || darkLine.bytesFrom(gateway) > 0 || otherMake === 'released') return
    const isPicture = (id) => this.accepted.get(id)?.supersedes
    const pictures = new Set(
      heldBy(gateway)
        .map(({ id }) => wholeId(id))
        .filter(isPicture),
    )
    assert(pictures.size <= 1, `${gateway.id} keeps ${pictures.size} pictures under keep:1`)
  }
}
