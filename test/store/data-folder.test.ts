import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { openStore } from '../../src-main/store/disk-store'
import { scratchFolder } from '../support/folders'
import { unpackFixture } from './format-fixtures'
import { opened } from './opened'
import { add, eventOf, frameOf, idOf, readWires, recordOf, synced, wiresOf } from './support'

const faultOf = (dataDir) => openStore(dataDir, { log: () => {} }).catch((error) => error.fault)

describe('the data folder', () => {
  it.skipIf(process.platform === 'win32')("is made, and is its owner's alone", async () => {
    const existing = scratchFolder()
    chmodSync(existing, 0o755)
    for (const dataDir of [existing, join(scratchFolder(), 'new', 'data')]) {
      await opened(dataDir)
      expect(statSync(dataDir).mode & 0o777).toBe(0o700)
    }
  })

  it('serves one node at a time', async () => {
    const { store, dataDir } = await opened()
    expect(await faultOf(dataDir)).toMatchObject({
      code: 'conflict',
      message: expect.stringContaining(`${dataDir} is in use`),
    })
    add(store, 1)
    await synced(store)
    await store.close()
    expect((await opened(dataDir)).records.size).toBe(1)
  })

  it('is named when it cannot be made', async () => {
    const file = join(scratchFolder(), 'file')
    writeFileSync(file, '')
    expect((await faultOf(file)).message).toContain(`Cannot use the data folder ${file}`)
  })

  it('is left untouched when it has a newer format', async () => {
    const dataDir = scratchFolder()
    mkdirSync(join(dataDir, 'store'))
    writeFileSync(join(dataDir, 'store', 'version'), 'Waystation store format 4\n')
    expect(await faultOf(dataDir)).toMatchObject({
      code: 'unsupported',
      message: expect.stringMatching(/store format 4, .* reads format 3: install a newer/),
    })
    expect(readdirSync(join(dataDir, 'store'))).toEqual(['version'])
  })

  it.each([1, 2, 3])('opens as format %i was first written', async (format) => {
    const dataDir = scratchFolder()
    unpackFixture(format, dataDir)
    const { store, records, damage } = await opened(dataDir)
    expect(damage).toEqual([])
    expect([...records]).toEqual([
      [1, recordOf(1, frameOf(1), { fileName: 'indexed.txt' })],
      [3, recordOf(3, frameOf(3, 70_000))],
      [4, recordOf(4, frameOf(4), { fileName: 'journalled.txt' })],
    ])
    const wires = [...(await wiresOf([1, 4])), ...(await wiresOf([3], 70_000))]
    expect(await readWires(store, [1, 4, 3])).toEqual(wires)
    expect(store.getValue('indexed')).toBe(2n ** 60n)
    expect(store.getValue('journalled')).toEqual({ count: 1 })
    expect(await store.history.of([idOf(1), idOf(519)])).toEqual([
      [eventOf(1), eventOf(1, { event: 'deleted', reason: 'why', reportedAtMs: 7 })],
      [eventOf(519)],
    ])
    expect(await store.history.scan({ search: idOf(300), limit: 5 })).toEqual([eventOf(300)])
    const remembered = () => ['indexed', 'journalled'].filter((key) => store.remembers(key))
    expect(remembered()).toEqual(['indexed', 'journalled'])
    store.forgetBefore(6000)
    await expect.poll(remembered).toEqual(['journalled'])
  })

  it('opens the partial file of format 3, and finishes it', async () => {
    const dataDir = scratchFolder()
    unpackFixture(3, dataDir)
    const { store } = await opened(dataDir)
    const file = store.reopenPartialFile(store.getValue('partial'))
    await file.write(8, [Buffer.from('it')])
    expect(String(await (await file.finish(10)).payload.read(0, 10))).toBe('half of it')
  })

  it('goes on from format 1 in format 3, and can rebuild its index from both', async () => {
    const dataDir = scratchFolder()
    unpackFixture(1, dataDir)
    const { store } = await opened(dataDir)
    expect(readFileSync(join(dataDir, 'store', 'version'), 'utf8')).toMatch(/format 3\n/)
    store.remove(1)
    const added = add(store, 5)
    await store.close()
    rmSync(join(dataDir, 'store', 'index'), { recursive: true })
    const again = await opened(dataDir)
    expect([...again.records.keys()]).toEqual([3, 4, added])
    expect(await readWires(again.store, [4, added])).toEqual(await wiresOf([4, 5]))
  })
})
