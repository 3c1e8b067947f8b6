import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { writeDurably } from '../../src-main/store/disk/durable-file'
import { scratchFolder } from '../support/folders'

it('replaces a file whole, or leaves it as it was with nothing beside it', async () => {
  const folder = scratchFolder()
  const path = join(folder, 'n'.repeat(250))
  await writeDurably(path, 'first')
  await writeDurably(path, Buffer.from('second'), 0o600)
  async function* failing() {
    yield Buffer.from('half')
    throw new Error('the source broke')
  }
  await expect(writeDurably(path, failing())).rejects.toThrow('the source broke')
  expect(readFileSync(path, 'utf8')).toBe('second')
  expect(readdirSync(folder)).toHaveLength(1)
  if (process.platform !== 'win32') expect(statSync(path).mode & 0o777).toBe(0o600)
})
