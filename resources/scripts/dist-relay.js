// Builds a deb for a relay with no screen: Node.js, the node, the console and a systemd unit.
import { execFileSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { manifest, outDir, patientNpm, root } from './project.js'

const NODE_VERSION = '24.23.0'
const DEBIAN_ARCHITECTURES = { x64: 'amd64', arm64: 'arm64' }
const RELAY_FILES = join(root, 'resources/relay')

const { arch, revision, output } = parseArgs({
  options: {
    arch: { type: 'string', default: 'x64' },
    revision: { type: 'string', default: '1' },
    output: { type: 'string', default: join(root, 'dist') },
  },
}).values
const version = `${manifest.version.replaceAll('-', '~')}-${revision}`

function run(cwd, program, ...args) {
  return execFileSync(program, args, {
    cwd,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  })
}

const npm = (cwd, ...args) =>
  run(cwd, ...patientNpm, ...args, '--prefer-offline', '--loglevel=error')

function addRuntime(app, scratch) {
  const tarball = npm(scratch, 'pack', `node-linux-${arch}@${NODE_VERSION}`).trim()
  const runtime = join(app, 'runtime')
  mkdirSync(runtime)
  const members = ['package/bin/node', 'package/LICENSE']
  run(scratch, 'tar', '-xzf', tarball, '-C', runtime, '--strip-components=1', ...members)
}

function addDependencies(app) {
  for (const name of ['package.json', 'package-lock.json'])
    cpSync(join(root, name), join(app, name))
  const target = ['--os=linux', `--cpu=${arch}`, '--libc=glibc']
  npm(app, 'ci', '--omit=dev', '--ignore-scripts', '--no-audit', '--no-fund', ...target)
  const prebuilds = join(app, 'node_modules/classic-level/prebuilds')
  const foreign = readdirSync(prebuilds).filter((name) => name !== `linux-${arch}`)
  for (const name of foreign) rmSync(join(prebuilds, name), { recursive: true })
  rmSync(join(app, 'package-lock.json'))
}

function addOwnFiles(stage, app) {
  const filter = (path) => !basename(path).startsWith('.')
  for (const part of ['main', 'renderer']) {
    cpSync(join(outDir, part), join(app, 'out', part), { recursive: true, filter })
  }
  const docs = join(stage, 'usr/share/doc/waystation-relay')
  cpSync(join(root, 'docs'), docs, { recursive: true })
  cpSync(join(root, 'LICENSE'), join(docs, 'copyright'))
  cpSync(join(RELAY_FILES, 'waystation'), join(stage, 'usr/bin/waystation'))
  const unit = 'waystation.service'
  cpSync(join(RELAY_FILES, unit), join(stage, 'usr/lib/systemd/system', unit))
}

function addControlFiles(stage) {
  const fields = {
    Package: 'waystation-relay',
    Version: version,
    Architecture: DEBIAN_ARCHITECTURES[arch],
    Maintainer: 'The Waystation project',
    'Installed-Size': parseInt(run(stage, 'du', '-sk', 'usr')),
    Depends: 'libc6 (>= 2.28), libstdc++6, libgcc-s1 | libgcc1, passwd, init-system-helpers',
    Conflicts: 'waystation',
    Section: 'net',
    Priority: 'optional',
    Description: `Bundle Protocol node for a relay with no screen\n ${manifest.description}.`,
  }
  const folder = join(stage, 'DEBIAN')
  mkdirSync(folder)
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}\n`)
  writeFileSync(join(folder, 'control'), lines.join(''))
  const sums = run(stage, 'find', 'usr', '-type', 'f', '-exec', 'md5sum', '{}', '+')
  writeFileSync(join(folder, 'md5sums'), sums)
  for (const name of ['postinst', 'prerm', 'postrm']) {
    cpSync(join(RELAY_FILES, name), join(folder, name))
  }
}

if (!Object.hasOwn(DEBIAN_ARCHITECTURES, arch)) {
  console.error(`There is no relay package for "${arch}": choose --arch x64 or --arch arm64.`)
  process.exit(1)
}
const scratch = mkdtempSync(join(tmpdir(), 'waystation-relay-'))
try {
  const stage = join(scratch, 'stage')
  const app = join(stage, 'usr/lib/waystation')
  mkdirSync(app, { recursive: true })
  addRuntime(app, scratch)
  addDependencies(app)
  addOwnFiles(stage, app)
  addControlFiles(stage)
  // The service's own user must be able to read everything, whatever the builder's umask.
  run(stage, 'chmod', '-R', 'u+w,go-w,a+rX', '.')
  const deb = resolve(output, `waystation-relay_${version}_${DEBIAN_ARCHITECTURES[arch]}.deb`)
  mkdirSync(output, { recursive: true })
  // Every dpkg reads gzip, and it takes seconds where xz takes minutes.
  run(scratch, 'dpkg-deb', '--root-owner-group', '-Zgzip', '-z6', '--build', stage, deb)
  console.log(deb)
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
