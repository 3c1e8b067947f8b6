import { spawnSync } from 'node:child_process'
import { appendFileSync, mkdtempSync, rmdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'

function mount(size) {
  const folder = mkdtempSync(join(tmpdir(), 'waystation-test-'))
  const { status } = spawnSync('mount', ['-t', 'tmpfs', '-o', `size=${size}`, 'tmpfs', folder])
  const unmount = () => {
    if (status === 0) spawnSync('umount', ['--lazy', folder])
    rmdirSync(folder)
  }
  return { folder, mounted: status === 0, unmount }
}

/** For `describe.skipIf`. Mounting needs root, which not even a full check can count on. */
export function cannotMount() {
  const { mounted, unmount } = mount('1m')
  unmount()
  if (!mounted) process.stderr.write('Skipped a suite that needs the right to mount a tmpfs.\n')
  return !mounted
}

/** `fill` takes all its free room, as another program might, and `makeRoom` gives that back. */
export function smallDisk(size) {
  const { folder, unmount } = mount(size)
  const filler = join(folder, 'filler')
  onTestFinished(unmount)
  return {
    folder,
    dataDir: join(folder, 'data'),
    fill() {
      expect(() => {
        for (;;) appendFileSync(filler, Buffer.alloc(1024 * 1024))
      }).toThrow(/ENOSPC/)
    },
    makeRoom: () => rmSync(filler),
  }
}
