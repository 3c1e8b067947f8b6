import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { parseSettings } from '../../src-main/settings/parse'
import { openSettingsFile } from '../../src-main/store/node-files/settings-file'
import { scratchFolder } from '../support/folders'

const CLEAN = `{
  "nodeId": "ipn:10.0",
  "links": [
    { "name": "Höhe", "node": "ipn:20.0", "protocol": "udp", "host": "relay", "resume": false }
  ],
  "outboxes": [{ "folder": "TCP", "to": "ipn:20.1", "priority": "bulk", "reports": ["deleted"] }]
}
`
const EXPECTED = parseSettings(JSON.parse(CLEAN))
const unasked = () => Promise.reject(new Error('There is a file.'))

function folderWith(contents) {
  const dataDir = scratchFolder()
  const path = join(dataDir, 'settings.json')
  writeFileSync(path, contents)
  return { dataDir, path }
}

describe('settings.json', () => {
  it('is written on the first start only', async () => {
    const dataDir = join(scratchFolder(), 'new')
    const { current } = await openSettingsFile(dataDir, async () => ({ nodeId: 'ipn:7.0' }))
    expect(readFileSync(join(dataDir, 'settings.json'), 'utf8')).toBe(
      '{\n  "nodeId": "ipn:7.0"\n}\n',
    )
    expect((await openSettingsFile(dataDir, unasked)).current).toEqual(current)
  })

  it.each([
    ['a byte-order mark', `\ufeff${CLEAN}`],
    ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16()],
    ['a Windows code page', Buffer.from(CLEAN, 'latin1')],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['comments and a trailing comma', `// The laptop\n${CLEAN.replace('false }', 'false },')}`],
    [
      'another letter case',
      CLEAN.replace(/"(\w+":|udp|bulk|deleted)/g, (word) => word.toUpperCase()),
    ],
  ])('reads the same with %s, and is not rewritten', async (_, contents) => {
    const { dataDir, path } = folderWith(contents)
    expect((await openSettingsFile(dataDir, unasked)).current).toEqual(EXPECTED)
    expect(readFileSync(path)).toEqual(Buffer.from(contents))
  })

  it.each([
    ['', 'line 1: there are no settings'],
    [CLEAN.replace('10.0",', '10.0"'), 'line 3: a comma is missing'],
    [CLEAN.replace('"relay"', '“relay”'), 'line 4: put names and text in straight double quotes'],
    [CLEAN.replace('TCP', 'C:\\out'), 'line 6: write each backslash twice'],
    [CLEAN.replace('TCP', 'C:\\temp'), 'line 6: outboxes[0].folder holds a control character'],
    [CLEAN.replace('"outboxes"', '"Links"'), 'line 6: links is given twice'],
    [CLEAN.replace('"host"', '"hots"'), 'line 4: links[0].hots is not a known field: did you mean'],
    [CLEAN.replace('"host": "relay",', ''), 'line 4: links[0].host is missing'],
    [CLEAN.slice(0, -3), 'line 6: a closing } is missing'],
  ])('names the file, the line and the mend (%#)', async (contents, words) => {
    const { dataDir, path } = folderWith(contents)
    await expect(openSettingsFile(dataDir, unasked)).rejects.toMatchObject({
      fault: { code: 'invalid', message: expect.stringContaining(`${path}, ${words}`) },
    })
    expect(readFileSync(path, 'utf8')).toBe(contents)
  })

  it('saves in order, without defaults, and keeps a copy of what was typed', async () => {
    const { dataDir, path } = folderWith(CLEAN)
    const file = await openSettingsFile(dataDir, unasked)
    const last = { ...EXPECTED, echo: { enabled: false, service: 7 } }
    await Promise.all([file.save({ ...EXPECTED, strict: true }), file.save(last)])
    expect([file.current, (await openSettingsFile(dataDir, unasked)).current]).toEqual([last, last])
    const saved = JSON.parse(readFileSync(path, 'utf8'))
    expect(Object.keys(saved)).toEqual(['nodeId', 'links', 'outboxes', 'echo'])
    expect(saved.links[0]).not.toHaveProperty('paused')
    expect(readFileSync(`${path}.bak`, 'utf8')).toBe(CLEAN)
  })

  it('stays as it was when a save fails', async () => {
    const { dataDir, path } = folderWith(CLEAN)
    const file = await openSettingsFile(dataDir, unasked)
    rmSync(path)
    mkdirSync(path)
    await expect(file.save({ ...EXPECTED, strict: true })).rejects.toThrow(`Cannot write ${path}`)
    expect(file.current).toEqual(EXPECTED)
  })
})
