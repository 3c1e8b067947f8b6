import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { isBareMountPoint } from '../../src-main/links/folder/mount-point'
import { scratchFolder } from '../support/folders'

test('an empty mount point is not taken for a stick, and an ordinary folder is left alone', async () => {
  const usb = join(scratchFolder(), 'media', 'usb')
  mkdirSync(usb, { recursive: true })
  expect(await isBareMountPoint(usb, /^.*media/)).toBe(true)
  expect(await isBareMountPoint(usb)).toBe(false)
})

test.runIf(process.platform === 'linux')(
  'a folder on a mounted file system is not a bare mount point',
  async () => {
    expect(await isBareMountPoint('/proc/sys', /^\/proc/)).toBe(false)
  },
)
