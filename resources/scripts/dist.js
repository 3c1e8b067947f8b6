// Builds this system's desktop installers into dist/. Arguments go to electron-builder.
import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { root } from './project.js'

// A workflow passes an absent secret as "", which electron-builder would take for a certificate.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name, value]) => value || !/^(WIN_)?CSC_|^APPLE_/.test(name),
  ),
)

const builder = join(root, 'node_modules/electron-builder/cli.js')
const args = [builder, '--publish', 'never', ...process.argv.slice(2)]
process.exitCode =
  spawnSync(process.execPath, args, { cwd: root, env, stdio: 'inherit' }).status ?? 1
