import { appendFileSync, linkSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { Commit } from '../../src-main/store/journal/commit'
import { JournalSegment } from '../../src-main/store/journal/segment'
import { SpareSegments } from '../../src-main/store/journal/spare-segments'
import { scratchFolder } from '../support/folders'
import { fileMethods, killedAfter, opened } from './opened'
import { add, filesIn, range, readWires, synced, wiresOf } from './support'

const MB = 1_000_000

const journalOf = (dataDir, ending = '') =>
  filesIn(dataDir, 'store', 'journal').filter((file) => file.endsWith(ending))
const sparesOf = (dataDir) => journalOf(dataDir, '.spare')
const sizeOf = (file) => statSync(file, { throwIfNoEntry: false })?.size

/** One commit that is larger than a segment. */
async function fillSegment(store, from = 100) {
  const serials = range(35, from).map((number) => add(store, number, MB))
  await synced(store)
  return serials
}

/** Leaves a spare, and no segment for the next commit to go in. */
async function makeSpare(store, dataDir) {
  const keep = vi.spyOn(SpareSegments.prototype, 'keep')
  onTestFinished(() => keep.mockRestore())
  for (const serial of await fillSegment(store)) store.remove(serial)
  await fillSegment(store, 200)
  await expect.poll(() => keep).toHaveResolved()
  expect(sparesOf(dataDir).map(sizeOf)).toEqual([32 * 2 ** 20])
}

describe.runIf(process.platform === 'linux')('the file of an emptied segment', () => {
  it('is written over, and what it held before is not read after a crash', async () => {
    const dataDir = await killedAfter(async (store, live) => {
      await makeSpare(store, live)
      add(store, 1)
      await synced(store)
    })
    expect(readFileSync(journalOf(dataDir).at(-1)).includes('<payload 120>')).toBe(true)
    const { store, records, damage } = await opened(dataDir)
    expect([records.size, damage]).toEqual([36, []])
    expect(await readWires(store, [[...records.keys()].at(-1)])).toEqual(await wiresOf([1]))
  })

  it('is cut down when commits are slow to fill it, and goes on taking them', async () => {
    const { store, dataDir } = await opened()
    await makeSpare(store, dataDir)
    const serials = []
    do {
      serials.push(add(store, serials.length))
      await synced(store)
      await delay(10)
    } while (sizeOf(journalOf(dataDir).at(-1)) > MB)
    serials.push(add(store, serials.length))
    await store.close()
    const wanted = await wiresOf(range(serials.length))
    expect(serials.length).toBeGreaterThan(2)
    expect(await readWires((await opened(dataDir)).store, serials)).toEqual(wanted)
  })

  it('keeps nothing old once its segment has ended', async () => {
    const { store, dataDir } = await opened()
    await makeSpare(store, dataDir)
    add(store, 1)
    await store.close()
    expect(journalOf(dataDir).map(sizeOf)).toEqual([expect.any(Number), expect.any(Number)])
    expect(sizeOf(journalOf(dataDir)[1])).toBeLessThan(1000)
  })

  it.each([
    ['when nothing takes it', (_, dataDir) => expect.poll(() => sparesOf(dataDir)).toEqual([])],
    ['when the store closes', (store) => store.close()],
  ])('is deleted %s', async (_, happen) => {
    const { store, dataDir, logged } = await opened()
    await makeSpare(store, dataDir)
    await happen(store, dataDir)
    expect([sparesOf(dataDir), logged]).toEqual([[], []])
  })

  it('is deleted at the start after a crash', async () => {
    const dataDir = await killedAfter(() => {})
    writeFileSync(join(dataDir, 'store', 'journal', 'left.spare'), 'old')
    expect([(await opened(dataDir)).damage, sparesOf(dataDir)]).toEqual([[], []])
  })

  it('is not missed when something else deletes it', async () => {
    const { store, dataDir, logged } = await opened()
    await makeSpare(store, dataDir)
    rmSync(sparesOf(dataDir)[0])
    const serial = add(store, 1)
    await synced(store)
    expect([await readWires(store, [serial]), logged]).toEqual([await wiresOf([1]), []])
  })

  it('is left alone while it is being read', async () => {
    const { store, dataDir } = await opened()
    const serials = await fillSegment(store)
    const methods = await fileMethods()
    const { read } = methods
    let resume
    const paused = new Promise((resolve) => (resume = resolve))
    vi.spyOn(methods, 'read').mockImplementation(async function (...args) {
      await paused
      return read.apply(this, args)
    })
    const [file] = journalOf(dataDir)
    const reading = readWires(store, [serials[0]])
    for (const serial of serials) store.remove(serial)
    for (const from of [200, 300, 400]) {
      for (const serial of await fillSegment(store, from)) store.remove(serial)
    }
    await expect.poll(() => journalOf(dataDir, '.segment2').length).toBeLessThanOrEqual(2)
    const remains = journalOf(dataDir).includes(file)
    resume()
    expect([remains, await reading]).toEqual([true, await wiresOf([100], MB)])
  })

  it('is left as it was in a backup that links to it', async () => {
    const { store, dataDir } = await opened()
    const serials = await fillSegment(store)
    const [[file], backup] = [journalOf(dataDir), join(scratchFolder(), 'backup')]
    linkSync(file, backup)
    for (const serial of serials) store.remove(serial)
    await fillSegment(store, 200)
    await expect.poll(() => journalOf(dataDir)).not.toContain(file)
    await fillSegment(store, 300)
    const bytes = readFileSync(backup)
    expect([100, 134].map((number) => bytes.includes(`head ${number};`))).toEqual([true, true])
  })
})

it.each([
  ['the marker of its segment', (real) => real, []],
  ['another marker', ({ start }) => new JournalSegment('', start), [1]],
  [
    'no marker, as in format 1',
    ({ start }) => new JournalSegment('', start, undefined, 'segment'),
    [1],
  ],
])('takes bytes for a commit only if sealed for that place: with %s', async (_, forge, held) => {
  const dataDir = await killedAfter(async (store) => {
    add(store, 1)
    await synced(store)
  })
  const [file] = journalOf(dataDir)
  const segment = JournalSegment.named(dirname(file), basename(file))
  const removal = new Commit(forge(segment), segment.start + sizeOf(file))
  removal.changes.patch.removed.push(1)
  const bytes = Buffer.concat(removal.encode())
  // The store itself writes the marker after its last commit.
  segment.marker.copy(bytes)
  appendFileSync(file, bytes)
  const { records, damage } = await opened(dataDir)
  expect([[...records.keys()], damage]).toEqual([held, []])
})
