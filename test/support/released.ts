import { execFileSync, spawnSync } from 'node:child_process'
import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../../resources/scripts/project.js'
import { missing } from './requires'

/** The last release that resumed by fragments. */
const COMMIT = '5f2afb2e6aa0563b9031aef5e8bd67e1c45fd7c3'

export const missingRelease = () =>
  missing(
    spawnSync('git', ['cat-file', '-e', COMMIT], { cwd: root }).status === 0,
    'the git history, to build a released version',
  )

/** Builds the released command line in an empty folder, and gives its path. */
export function buildRelease(folder) {
  const archive = execFileSync('git', ['archive', COMMIT], { cwd: root, maxBuffer: 1e8 })
  execFileSync('tar', ['-x'], { cwd: folder, input: archive })
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction')
  const builder = join(root, 'node_modules/electron-vite/bin/electron-vite.js')
  execFileSync(
    process.execPath,
    [builder, 'build', '--logLevel', 'error', '--ignoreConfigWarning'],
    {
      cwd: folder,
      env: { ...process.env, WAYSTATION_PARTS: 'main', WAYSTATION_OUT: 'out' },
    },
  )
  return join(folder, 'out', 'main', 'cli.js')
}
