import { describe, expect, test } from 'vitest'
import { Reason } from '../../src-main/bundle/admin-record'
import { BundleFlag, FORMAT_NAMES, Priority } from '../../src-main/bundle/bundle'
import { LIMITS } from '../../src-main/bundle/limits'
import { testNetwork } from '../simulation/network'
import { START_MS } from '../simulation/virtual-clock'
import { CUSTODY } from './arrivals'
import { collects, contact, KB, MB, onLines, sendBytes, waitingAt } from './lines'

const KEEP_ONE = { superseding: { rule: { type: 'keep', count: 1 } } }
const cancel = ({ stages }, id) =>
  stages.retention.delete(stages.catalog.find(id), Reason.cancelled)

/** Gives how many contacts of three seconds it took. */
async function contactsUntilArrival({ line, b }, after = () => undefined, cut = {}) {
  let contacts = 0
  while (waitingAt(b, 'ipn:2.1') === 0 && contacts < 30) {
    await contact(line, 3000, cut)
    await after(++contacts)
  }
  return contacts
}

describe('over contacts that are shorter than a bundle', () => {
  const FLAGS = [
    ['plain', 0],
    ['under custody', BundleFlag.custodyRequested],
    ['that must not be fragmented', BundleFlag.doNotFragment],
  ]

  test.each(FORMAT_NAMES.flatMap((format) => FLAGS.map((flags) => [format, ...flags])))(
    'a %s bundle %s arrives whole, with little sent twice',
    async (format, _words, flags) => {
      const scene = await onLines(2, { up: false })
      const { a, b, line } = scene
      const { id, bytes } = await sendBytes(a, 'ipn:2.1', 700 * KB, { format, flags })
      expect(await contactsUntilArrival(scene)).toBe(3)
      expect(line.bytesFrom(a) / bytes.length).toBeLessThan(1.1)
      expect(await collects(b, 'ipn:2.1', bytes)).toBe(true)
      expect([a.ids(), b.store.space().usedBytes]).toEqual([[], 0])
      expect((await b.history(id)).every(({ bundleId }) => bundleId === id)).toBe(true)
    },
  )

  test.each([
    ['the sender crashes', ({ a }) => a.restart(), {}],
    ['the receiver crashes', ({ b }) => b.restart(), {}],
    ['the line goes silent', () => undefined, { silent: true }],
  ])('a file goes on after %s in the middle of each', async (_what, mishap, cut) => {
    const scene = await onLines(2, { up: false })
    const { network, a, b, line } = scene
    const { bytes } = await sendBytes(a, 'ipn:2.1', 3 * MB, CUSTODY)
    for (let round = 0; round < 13 && waitingAt(b, 'ipn:2.1') === 0; round++) {
      line.set({ up: true, silent: false })
      await network.run(3200)
      await mishap(scene)
      line.set({ up: false, ...cut })
      await network.run(10_000)
    }
    expect(await collects(b, 'ipn:2.1', bytes)).toBe(true)
    expect(line.bytesFrom(a) / bytes.length).toBeLessThan(1.15)
  })

  test('an encrypted bundle resumes too, and needs room to be decrypted', async () => {
    const scene = await onLines(2, { up: false })
    const { network, a, b, line } = scene
    for (const [node, action] of [
      [a, 'encrypt'],
      [b, 'require-encrypted'],
    ]) {
      await node.keyring.addShared('ours', { hex: 'a1b2'.repeat(16) })
      node.configure({ security: { rules: [{ action, key: 'ours' }] } })
    }
    const { bytes } = await sendBytes(a, 'ipn:2.1', 3 * MB)
    b.store.freeBytes = 5 * MB
    await contact(line, 3000)
    expect(line.bytesFrom(a)).toBeLessThan(20 * KB)
    b.store.freeBytes = 7 * MB
    b.configure({ storage: { quotaBytes: 4 * MB } })
    await network.run(1000)
    expect(await contactsUntilArrival(scene)).toBe(11)
    expect(await collects(b, 'ipn:2.1', bytes)).toBe(true)
  })

  test('fragments that a size limit asks for resume as well', async () => {
    const scene = await onLines(2, { up: false, link: { maxBundleBytes: 500 * KB } })
    const { bytes } = await sendBytes(scene.a, 'ipn:2.1', 900 * KB)
    expect(await contactsUntilArrival(scene)).toBe(4)
    expect(await collects(scene.b, 'ipn:2.1', bytes)).toBe(true)
  })

  test('planned contacts carry it between them, and nothing goes outside them', async () => {
    const { network, a, b, line } = await onLines(2)
    await network.run()
    const ends = { from: a.id, to: b.id, bytesPerSecond: 100 * KB, lightTimeMs: 0, confidence: 1 }
    const at = (seconds) => ({
      startMs: START_MS + seconds * 1000,
      endMs: START_MS + seconds * 1000 + 3000,
    })
    a.setPlan([10, 100, 200].map((seconds) => ({ ...ends, ...at(seconds) })))
    const { bytes } = await sendBytes(a, 'ipn:2.1', 700 * KB, CUSTODY)
    for (const untilMs of [50_000, 150_000]) {
      await network.run(untilMs - network.time.elapsedMs)
      expect(a.rows()).toMatchObject([{ waitCode: 'contact', risk: null }])
      expect(line.bytesFrom(a)).toBeLessThan((untilMs + 50_000) * 3.5)
    }
    await network.run(100_000)
    expect(await collects(b, 'ipn:2.1', bytes)).toBe(true)
  })

  test('with resume switched off it starts again, and says so', async () => {
    const { a, line } = await onLines(2, { up: false, link: { resume: false } })
    await sendBytes(a, 'ipn:2.1', 700 * KB)
    for (let round = 0; round < 3; round++) await contact(line, 3000)
    expect(a.rows()[0].waitingFor).toMatch(/cut off 3 times.*cannot resume/)
  })

  test('both ends show one row with its name, bytes and rate, and its interruptions', async () => {
    const { network, a, b, line } = await onLines(2)
    const { id } = await sendBytes(a, 'ipn:2.1', 3 * MB, { fileName: 'survey.tif' })
    await network.run(10_000)
    for (const [node, direction, other, waitCode] of [
      [a, 'out', b, 'sending'],
      [b, 'in', a, 'receiving'],
    ]) {
      const progress = { direction, node: other.id, totalBytes: 3 * MB }
      expect(node.rows()).toMatchObject([{ id, fileName: 'survey.tif', waitCode, progress }])
      const { doneBytes, bytesPerSecond } = node.rows()[0].progress
      expect(doneBytes / MB).toBeCloseTo(0.95, 1)
      expect(bytesPerSecond / (100 * KB)).toBeCloseTo(1, 1)
    }
    line.set({ up: false })
    await network.run()
    for (const node of [a, b]) {
      await node.restart()
      expect(node.rows()[0].waitingFor).toMatch(/\(9\d\d kB of 3.0 MB\)$/)
      expect((await node.journey(id)).entries.at(-1)).toMatchObject({
        event: 'interrupted',
        reason: expect.stringMatching(/^at 9\d\d kB of 3.0 MB/),
      })
    }
  })
})

describe('a line', () => {
  test.each([
    [300, 2600],
    [1200, 40],
    [12 * KB, 1500],
    [100 * KB, 2600],
    [400 * KB, 600],
  ])('of %i bytes a second and a %i ms round trip is kept full', async (rate, roundTripMs) => {
    const { network, a, b } = await onLines(2, { bytesPerSecond: rate, delayMs: roundTripMs / 2 })
    await network.run(10_000)
    await sendBytes(a, 'ipn:2.1', 150 * rate)
    await network.run(150_000 / 0.9, () => waitingAt(b, 'ipn:2.1') > 0)
    expect(waitingAt(b, 'ipn:2.1')).toBe(1)
  })

  test('carries a file each way at once, and starves neither', async () => {
    const { network, a, b } = await onLines(2, { delayMs: 300 })
    await sendBytes(a, 'ipn:2.1', 10 * MB)
    await network.run(10_000)
    await sendBytes(b, 'ipn:1.1', 10 * MB)
    await network.run(60_000)
    for (const node of [a, b]) {
      const { doneBytes } = node.rows().find((row) => row.waitCode === 'sending').progress
      expect(doneBytes).toBeGreaterThan(3.5 * MB)
    }
  })

  test.each([
    ['one file', 1, 100 * KB, 2600],
    ['one file', 1, 100 * KB, 40],
    ['many small bundles', 200, 500, 1500],
    ['many files', 20, 5 * KB, 1500],
  ])('at 9,600 bit/s lets an urgent message pass %s (%i of %i bytes, %i ms)', async (...given) => {
    const [, count, length, roundTripMs] = given
    const { network, a, b } = await onLines(2, { bytesPerSecond: 1200, delayMs: roundTripMs / 2 })
    await network.run(10_000)
    for (let n = 0; n < count; n++)
      await sendBytes(a, 'ipn:2.1', length, { priority: Priority.bulk })
    for (let sent = 1; sent <= 10; sent++) {
      await a.send('ipn:2.2', 'urgent', { priority: Priority.expedited })
      await network.run(6000, () => waitingAt(b, 'ipn:2.2') === sent)
      expect(waitingAt(b, 'ipn:2.2')).toBe(sent)
      await network.run(700)
    }
    expect(a.ids()).not.toEqual([])
  })

  test('that goes silent in a transfer is given up in seconds, and a slow disk is not', async () => {
    const { network, a, b, line } = await onLines(2)
    b.store.syncDelayMs = 20_000
    const { id } = await sendBytes(a, 'ipn:2.1', 100 * KB)
    await network.run(90_000)
    expect([a.ids(), await a.events(id)]).toEqual([[], ['created ipn:1.0', 'forwarded ipn:1.0']])
    await sendBytes(a, 'ipn:2.1', MB)
    await network.run(2000)
    const { ends } = line
    line.set({ up: false, silent: true })
    await network.run(12_000)
    expect(ends.map(({ over }) => over)).toEqual([true, true])
  })
})

describe('room', () => {
  const quota = (node, quotaBytes) => node.configure({ storage: { quotaBytes } })

  test('for one copy is enough', async () => {
    const { network, a, b } = await onLines(2, { bytesPerSecond: MB })
    quota(b, 3.01 * MB)
    b.store.freeBytes = 3.01 * MB
    const { bytes } = await sendBytes(a, 'ipn:2.1', 3 * MB, CUSTODY)
    await network.run(10_000)
    expect([await collects(b, 'ipn:2.1', bytes), a.ids()]).toEqual([true, []])
  })

  test('is refused at the start; the others pass, and the sender says why', async () => {
    const { network, a, b, line } = await onLines(2)
    quota(b, MB)
    const large = await sendBytes(a, 'ipn:2.1', 3 * MB, { ...CUSTODY, fileName: 'scan.raw' })
    const small = await sendBytes(a, 'ipn:2.1', 100 * KB)
    await network.run(600_000)
    expect(await collects(b, 'ipn:2.1', small.bytes)).toBe(true)
    expect(line.bytesFrom(a)).toBeLessThan(130 * KB)
    expect(a.rows()).toMatchObject([{ id: large.id, custody: true, waitCode: 'retry' }])
    expect(a.stuckAlert()).toMatch(/scan.raw cannot get through to ipn:2.0: .*no room/)
    quota(b, 4 * MB)
    await network.run(60_000)
    expect([await collects(b, 'ipn:2.1', large.bytes), a.stuckAlert()]).toEqual([true, undefined])
  })

  test.each([
    ['while the line is up', () => undefined],
    ['while it is down', ({ line }) => line.set({ up: false })],
    ['after a crash', ({ a }) => a.restart()],
  ])('comes back when the sender cancels %s', async (_when, before) => {
    const scene = await onLines(2)
    const { network, a, b, line } = scene
    const { id } = await sendBytes(a, 'ipn:2.1', 3 * MB)
    await network.run(3000)
    await before(scene)
    expect(b.store.space().usedBytes).toBeGreaterThan(200 * KB)
    cancel(a, id)
    line.set({ up: true })
    await network.run(2000)
    expect([b.rows(), b.store.space().usedBytes]).toEqual([[], 0])
  })

  test.each([
    ['expires', 3_600_000, 3_700_000],
    ['lies idle', 1e12, LIMITS.idlePartialMs + 120_000],
  ])('comes back when what has arrived %s', async (_what, lifetimeMs, waitMs) => {
    const { network, a, b, line } = await onLines(2, { up: false })
    await sendBytes(a, 'ipn:2.1', MB, { lifetimeMs })
    await contact(line, 3000)
    await network.run(waitMs - 200_000)
    expect(b.rows()).toHaveLength(1)
    await network.run(200_000)
    expect([b.rows(), b.store.space().usedBytes]).toEqual([[], 0])
  })

  test("in an idle partial gives way to the node's own data, and the transfer starts again", async () => {
    const { network, a, b, line } = await onLines(2, { up: false })
    quota(b, MB)
    const { bytes } = await sendBytes(a, 'ipn:2.1', 900 * KB)
    await contact(line, 3000)
    const own = await sendBytes(b, 'ipn:2.2', 900 * KB)
    expect(await collects(b, 'ipn:2.2', own.bytes)).toBe(true)
    line.set({ up: true })
    await network.run(20_000)
    expect(await collects(b, 'ipn:2.1', bytes)).toBe(true)
  })

  test('for only one of two files that take turns goes to one and then the other', async () => {
    const { a, b, c, lines } = await onLines(3, { up: false })
    quota(b, MB)
    for (const node of [a, c]) await sendBytes(node, 'ipn:2.1', 800 * KB)
    let arrived = 0
    for (let round = 0; round < 16; round++) {
      await contact(lines[round % 2], 3000)
      arrived += (await b.collectBytes('ipn:2.1')).length
    }
    expect(arrived).toBe(2)
  })
})

describe('the agent sees whole bundles', () => {
  test('so a relay supersedes large pictures', async () => {
    const { network, a, b, lines } = await onLines(3, { bytesPerSecond: 10 * MB })
    lines[1].set({ up: false })
    let last
    for (let picture = 0; picture < 4; picture++) {
      last = await sendBytes(a, 'ipn:3.1', 3 * MB, KEEP_ONE)
      await network.run(2000)
    }
    expect(b.ids()).toEqual([last.id])
  })

  test('a picture that is half across is finished, so that some picture arrives', async () => {
    const { a, b, line } = await onLines(2, { up: false })
    for (let round = 0; round < 6; round++) {
      await sendBytes(a, 'ipn:2.1', 700 * KB, KEEP_ONE)
      await contact(line, 3000)
    }
    expect(waitingAt(b, 'ipn:2.1')).toBe(2)
  })

  test.each([
    ['chunks', 'current'],
    ['fragments', 'released'],
  ])('a new route midway gets all of a file that had begun in %s', async (_how, make) => {
    const { network, a, b, line } = await onLines(2, { make })
    const [other, goal] = [await network.node(3), await network.node(4)]
    network.connect(a, other, { ...line.options })
    for (const relay of [b, other]) network.connect(relay, goal, { ...line.options, make: 'other' })
    a.configure({ routes: [{ to: 'ipn:4.*', via: 'to-2' }] })
    const { bytes } = await sendBytes(a, 'ipn:4.1', 3 * MB, { ...CUSTODY, format: 'bpv6' })
    await network.run(10_000)
    expect(a.rows()).toMatchObject([{ custody: true }])
    a.configure({ routes: [{ to: 'ipn:4.*', via: 'to-3' }] })
    await network.run(70_000)
    expect(await collects(goal, 'ipn:4.1', bytes)).toBe(true)
    expect(line.bytesFrom(a)).toBeLessThan(1.1 * MB)
    expect([a.ids(), b.rows().filter((row) => row.custody)]).toEqual([[], []])
  })

  test('a repeat for custody costs one round trip, and piles up nowhere', async () => {
    const { network, a, b, lines } = await onLines(3, { bytesPerSecond: MB })
    lines[1].set({ up: false })
    a.configure({ custody: { timeout: '1s' } })
    b.configure({ custody: { acceptFrom: [] } })
    const { id } = await sendBytes(a, 'ipn:3.1', 3 * MB, CUSTODY)
    await network.run(60_000)
    expect(a.rows()[0].custodyState.attempts).toBeGreaterThan(10)
    expect([b.ids(), lines[0].bytesFrom(a) < 3.1 * MB]).toEqual([[id], true])
  })

  /** The relay has the whole and has passed it on, and the sender has not heard. */
  async function lastAcknowledgementLost() {
    const scene = await onLines(3, { delayMs: 500 })
    const { network, a, b, lines } = scene
    lines[1].set({ up: false })
    const sent = await sendBytes(a, 'ipn:3.1', 300 * KB)
    await network.run(60_000, () => b.stages.catalog.find(sent.id) !== undefined)
    await network.run(100)
    lines[0].set({ up: false })
    expect(a.ids()).toEqual([sent.id])
    return { ...scene, ...sent }
  }

  test('a bundle whose last acknowledgement was lost does not cross again', async () => {
    const { network, a, b, lines } = await lastAcknowledgementLost()
    lines[1].set({ up: true })
    await network.run(30_000)
    await b.restart()
    lines[0].set({ up: true })
    await network.run(30_000)
    expect([a.ids(), lines[0].bytesFrom(a) < 320 * KB]).toEqual([[], true])
  })

  test('but it does if it has come back since', async () => {
    const { network, a, b, c, lines, bytes } = await lastAcknowledgementLost()
    a.configure({ routes: [] })
    b.configure({ routes: [{ to: 'ipn:3.*', via: 'to-1' }] })
    lines[0].set({ up: true })
    await network.run(30_000)
    expect(b.ids()).toEqual([])
    b.configure({ routes: [] })
    a.configure({ routes: [{ to: '*', via: 'to-2' }] })
    lines[1].set({ up: true })
    await network.run(60_000)
    expect(await collects(c, 'ipn:3.1', bytes)).toBe(true)
  })

  test('chunks that were damaged while they waited are sent again', async () => {
    const { network, a, b, line } = await onLines(2, { up: false })
    const { bytes } = await sendBytes(a, 'ipn:2.1', 700 * KB, { format: 'bpv6' })
    await contact(line, 3000)
    const [{ writes }] = b.store.partialFiles.values()
    writes[3].bytes[0] ^= 1
    line.set({ up: true })
    await network.run(30_000)
    expect(await collects(b, 'ipn:2.1', bytes)).toBe(true)
  })

  test('what was begun under authentication is neither continued nor cancelled without it', async () => {
    const { a, b, line } = await onLines(2, { up: false, authenticated: true })
    const { id } = await sendBytes(a, 'ipn:2.1', 700 * KB)
    await contact(line, 3000)
    const [{ doneBytes }] = b.partials.list()
    line.set({ authenticated: false })
    await contact(line, 1000)
    expect(b.partials.list().map((it) => it.doneBytes < 100 * KB)).toEqual([false, true])
    cancel(a, id)
    await contact(line, 1000)
    expect(b.partials.list()).toMatchObject([{ doneBytes }])
  })
})

describe('a change in mid-transfer', () => {
  const limit = (node, maxBundleBytes) =>
    node.configure({ links: node.settings.links.map((link) => ({ ...link, maxBundleBytes })) })

  test.each([500 * KB, 70 * KB, undefined])('of the size limit to %s loses nothing', async (to) => {
    const { network, a, b } = await onLines(2, { link: { maxBundleBytes: 200 * KB } })
    const { bytes } = await sendBytes(a, 'ipn:2.1', 2 * MB)
    await network.run(5000)
    limit(a, to)
    await network.run(60_000)
    expect(await collects(b, 'ipn:2.1', bytes)).toBe(true)
    expect([a.ids(), b.ids(), b.store.space().usedBytes]).toEqual([[], [], 0])
  })

  test('from a partial to a stored bundle never counts it twice', async () => {
    const { network, a, b } = await onLines(2)
    b.store.syncDelayMs = 500
    await sendBytes(a, 'ipn:2.1', 300 * KB)
    let mostBytes = 0
    await network.run(
      10_000,
      () => void (mostBytes = Math.max(mostBytes, b.store.space().usedBytes)),
    )
    expect(mostBytes / (300 * KB)).toBeCloseTo(1, 1)
  })

  test('a caller with no link gets the rest, and new bundles, at its next call', async () => {
    const network = testNetwork()
    const [base, field] = [await network.node(1), await network.node(2)]
    const line = network.wire(base, field, {
      sessions: true,
      bytesPerSecond: 100 * KB,
      delayMs: 20,
    })
    const { bytes } = await sendBytes(base, 'ipn:2.1', 500 * KB)
    await contact(line, 3000)
    await base.send('ipn:2.2', 'note')
    await contact(line, 5000)
    expect(await collects(field, 'ipn:2.1', bytes)).toBe(true)
    expect(await field.collect('ipn:2.2')).toEqual(['note'])
  })

  test.each([
    ['chunks', {}],
    ['fragments', { maxBundleBytes: 100 * KB }],
  ])('to another route finds no room taken by the %s that came first', async (_what, link) => {
    const { network, a, b, line } = await onLines(2, { up: false, link })
    const relay = await network.node(3)
    const options = { sessions: true, bytesPerSecond: MB, delayMs: 20 }
    for (const node of [a, b]) network.connect(node, relay, options)
    b.configure({ storage: { quotaBytes: 4 * MB } })
    const { bytes } = await sendBytes(a, 'ipn:2.1', 3 * MB)
    await contact(line, 20_000)
    a.configure({ routes: [{ to: 'ipn:2.*', via: 'to-3' }] })
    await network.run(20_000)
    expect(await collects(b, 'ipn:2.1', bytes)).toBe(true)
    expect([b.ids(), b.store.space().usedBytes]).toEqual([[], 0])
  })
})
