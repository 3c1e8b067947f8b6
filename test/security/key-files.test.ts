import {
  chmodSync,
  copyFileSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { openKeyring } from '../../src-main/security/keyring'
import { keyFiles } from '../../src-main/store/node-files/key-files'
import { scratchFolder } from '../support/folders'

const modeOf = (path) => statSync(path).mode & 0o777

function setUp() {
  const dataDir = scratchFolder()
  return { dataDir, folder: join(dataDir, 'keys'), files: keyFiles(dataDir) }
}

describe('key files', () => {
  it('are none, and no problem, on a first start', async () => {
    expect(await setUp().files.readAll()).toEqual({ texts: new Map(), problems: [] })
  })

  it('stay inside their folder and apart, whatever their names', async () => {
    const { dataDir, folder, files } = setUp()
    const names = ['../out', '/abs', 'a\\b', 'CON', 'Key', 'key', '.', 'ключ', 'x'.repeat(1100)]
    for (const name of names) await files.write(name, `text of ${name}`)
    expect(readdirSync(dataDir)).toEqual(['keys'])
    for (const file of readdirSync(folder)) expect(file).toMatch(/^[a-z0-9-]{25,65}\.key$/)
    const { texts } = await keyFiles(dataDir).readAll()
    expect(texts).toEqual(new Map(names.map((name) => [name, `text of ${name}`])))
  })

  it.skipIf(process.platform === 'win32')('are private, and made so again', async () => {
    const { folder, files } = setUp()
    await files.write('a', 'secret')
    expect([modeOf(folder), modeOf(files.locate('a'))]).toEqual([0o700, 0o600])
    chmodSync(folder, 0o755)
    chmodSync(files.locate('a'), 0o644)
    await files.readAll()
    expect([modeOf(folder), modeOf(files.locate('a'))]).toEqual([0o700, 0o600])
  })

  it('leave nothing behind: no removed key, no copy that revives it, no half-written one', async () => {
    const { folder, files } = setUp()
    await files.write('a', 'secret')
    copyFileSync(files.locate('a'), join(folder, 'copy.key'))
    writeFileSync(join(folder, '.a.1234.tmp'), 'secret')
    await files.remove('a')
    const { texts, problems } = await files.readAll()
    expect(texts.size).toBe(0)
    expect(problems).toEqual([expect.stringContaining('copy.key')])
    expect(readdirSync(folder)).toEqual(['copy.key'])
  })

  it('say so when the folder cannot be used', async () => {
    const { folder, files } = setUp()
    writeFileSync(folder, 'a file in the way')
    expect((await files.readAll()).problems).toEqual([expect.stringContaining(folder)])
    await expect(files.write('a', 'b')).rejects.toMatchObject({ fault: { code: 'unavailable' } })
  })

  it.each([
    ['its first line', () => 'rubbish'],
    ['its key', (text) => text.slice(0, 120)],
  ])('never give way to a new identity when one has lost %s', async (_what, damage) => {
    const { files } = setUp()
    const first = await openKeyring(files)
    await first.tlsIdentity('ipn:1.0')
    await first.addShared('sound', { hex: '1a2b'.repeat(8) })
    const path = files.locate('tls identity')
    const damaged = damage(readFileSync(path, 'utf8'))
    writeFileSync(path, damaged)

    const keyring = await openKeyring(files)
    expect(keyring.problems).toEqual([expect.stringContaining(path)])
    expect(keyring.list().map(({ name }) => name)).toEqual(['sound'])
    await expect(keyring.tlsIdentity('ipn:1.0')).rejects.toThrow(/Restore it from a backup/)
    expect(readFileSync(path, 'utf8')).toBe(damaged)
  })
})
