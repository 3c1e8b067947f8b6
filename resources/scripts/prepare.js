// npm runs this after installing a checkout, before packing, and in the clone of a git URL.
import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './project.js'

function npm(...args) {
  const here = ['--global=false', '--location=project', '--prefix', root]
  // Stdout is npm's own: `npm pack` prints the tarball's name there.
  execFileSync(process.execPath, [process.env.npm_execpath, ...here, ...args], {
    cwd: root,
    stdio: ['ignore', process.stderr, process.stderr],
  })
}

// A global install from git never installs the build tools in its clone.
if (!existsSync(join(root, 'node_modules/electron-vite'))) {
  npm('ci', '--include=dev', '--ignore-scripts')
}
npm('run', 'build', '--', '--logLevel', 'warn')
