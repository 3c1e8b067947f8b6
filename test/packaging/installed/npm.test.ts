import { cpSync, existsSync, readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { patientNpm, root } from '../../../resources/scripts/project.js'
import { scratchFolder } from '../../support/folders'
import { expectWorkingDemo, expectWorkingNode, succeed } from '../command'

const TIMEOUT_MS = 600_000
/** As in a user's shell, where neither a test run nor `npm run` has set anything. */
const env = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) =>
      /^(WAYSTATION_|NODE_ENV$|npm_(package|lifecycle|config_local_prefix))/.test(name),
    )
    .map((name) => [name, undefined]),
)
const npm = (cwd, ...args) => succeed([...patientNpm, ...args, '--prefer-offline'], { cwd, env })

/** What a clone would hold if the working tree were committed. Nothing in it is built. */
async function copyOfSources() {
  const copy = scratchFolder()
  const list = ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']
  for (const path of (await succeed(list, { cwd: root })).stdout.split('\0')) {
    if (path && existsSync(join(root, path))) cpSync(join(root, path), join(copy, path))
  }
  return copy
}

async function expectWorking(command, cwd) {
  await expectWorkingNode([command], { cwd })
  await expectWorkingDemo([command], { cwd })
}

test(
  'the tarball installs a working command, without Electron',
  { timeout: TIMEOUT_MS },
  async () => {
    const sources = await copyOfSources()
    symlinkSync(join(root, 'node_modules'), join(sources, 'node_modules'))
    const prefix = scratchFolder()
    await npm(sources, 'pack', '--pack-destination', prefix)
    const [tarball] = readdirSync(prefix)
    await npm(prefix, 'install', '--global', '--prefix', prefix, join(prefix, tarball))

    const installed = join(prefix, 'lib/node_modules/waystation')
    expect(existsSync(join(installed, 'node_modules/classic-level'))).toBe(true)
    expect(existsSync(join(installed, 'node_modules/electron'))).toBe(false)
    expect(existsSync(join(installed, 'src-main'))).toBe(false)
    await expectWorking(join(prefix, 'bin/waystation'), prefix)
  },
)

test('a git URL installs a working command', { timeout: TIMEOUT_MS }, async () => {
  const repository = await copyOfSources()
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@localhost']
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '-m', 'Sources']]) {
    await succeed(['git', ...args], { cwd: repository })
  }
  const prefix = scratchFolder()
  const url = `git+${pathToFileURL(repository)}`
  await npm(prefix, 'install', '--global', '--install-links', '--prefix', prefix, url)
  await expectWorking(join(prefix, 'bin/waystation'), prefix)
})
