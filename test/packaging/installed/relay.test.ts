import { randomBytes } from 'node:crypto'
import * as fs from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { root } from '../../../resources/scripts/project.js'
import { freePort, link, listener } from '../../support/node-process'
import { missing, onPath } from '../../support/requires'
import { dataFolder, expectConsole, spawnProgram, startNode, succeed } from '../command'

const PACKAGE = 'waystation-relay'
const COMMAND = '/usr/bin/waystation'
const NODE = '/usr/lib/waystation/runtime/bin/node'
const DATA = '/var/lib/waystation'
const UNIT = '/usr/lib/systemd/system/waystation.service'
const ENABLED = '/etc/systemd/system/multi-user.target.wants/waystation.service'
const PROTOCOL_SUITES = ['test/formats', 'test/agent', 'test/links', 'test/e2e/protocol']
/** No Node.js is on this PATH. */
const BARE = { env: { PATH: '/nowhere', WAYSTATION_DATA: undefined }, cwd: '/' }

const hasUser = /^waystation:/m.test(onPath('dpkg') ? fs.readFileSync('/etc/passwd', 'utf8') : '')
const skipped =
  missing(process.getuid?.() === 0, 'root') ||
  missing(onPath('dpkg') && onPath('systemd-analyze'), 'dpkg and systemd-analyze') ||
  missing(!hasUser && ![COMMAND, DATA].some(fs.existsSync), 'a machine with no Waystation on it')

let scratch, debs

async function buildDeb(revision) {
  const script = join(root, 'resources/scripts/dist-relay.js')
  const args = ['--revision', revision, '--arch', process.arch, '--output', scratch]
  return (await succeed([process.execPath, script, ...args])).stdout.trim()
}

/** The test runs the unit's own command as the unit's own user, so it needs no running systemd. */
async function install(deb) {
  await succeed(['dpkg', '--install', deb])
  if (fs.existsSync('/run/systemd/system')) {
    await succeed(['systemctl', 'is-active', 'waystation'])
    await succeed(['systemctl', 'stop', 'waystation'])
  }
  const unit = fs.readFileSync(UNIT, 'utf8')
  const [user, command] = [/^User=(.+)/m, /^ExecStart=(.+)/m].map((line) => line.exec(unit)[1])
  const id = async (flag) => Number((await succeed(['id', flag, user])).stdout)
  const options = { ...BARE, uid: await id('-u'), gid: await id('-g') }
  return {
    uid: options.uid,
    start: () => startNode(command.split(' '), options),
    cli: (args, input = '') => succeed([COMMAND, ...args], { ...options, input }),
  }
}

describe.skipIf(skipped)('the relay package', { timeout: 600_000 }, () => {
  beforeAll(async () => {
    scratch = fs.mkdtempSync(join(tmpdir(), 'waystation-test-'))
    debs = await Promise.all(['1', '2'].map(buildDeb))
  }, 600_000)

  afterAll(async () => {
    await succeed(['dpkg', '--purge', PACKAGE])
    await spawnProgram(['userdel', 'waystation']).done
    for (const path of [DATA, scratch]) fs.rmSync(path, { recursive: true, force: true })
  })

  test('installs, moves a file, is upgraded with bundles queued, and leaves its data', async () => {
    const relay = await install(debs[0])
    expect(relay.uid).toBeGreaterThan(0)
    expect(fs.statSync(DATA)).toMatchObject({ uid: relay.uid, mode: 0o40700 })
    expect(fs.realpathSync(ENABLED)).toBe(UNIT)
    expect(await succeed(['systemd-analyze', 'verify', UNIT])).toMatchObject({ stderr: '' })

    const port = await freePort()
    const settings = { nodeId: 'ipn:10.0', listeners: [], links: [link('far', 'ipn:20.0', port)] }
    fs.writeFileSync(join(DATA, 'settings.json'), JSON.stringify(settings))
    const farData = ['--data', dataFolder({ nodeId: 'ipn:20.0', listeners: [listener(port)] })]
    const startFar = () => startNode([COMMAND, 'run', ...farData], BARE)
    const send = (bytes) => relay.cli(['send', '--to', 'ipn:20.1', '-'], bytes)
    async function expectArrival(files) {
      const recv = ['recv', '--endpoint', 'ipn:20.1', '--count', `${files.length}`]
      const { bytes } = await succeed([COMMAND, ...recv, '--timeout', '60s', ...farData], BARE)
      expect(bytes.equals(Buffer.concat(files))).toBe(true)
    }

    let [near, far] = await Promise.all([relay.start(), startFar()])
    await expectConsole(near)
    const file = randomBytes(20_000_000)
    await send(file)
    await expectArrival([file])
    await far.stop()

    const queued = [100, 100_000, 5_000_000].map((sizeBytes) => randomBytes(sizeBytes))
    for (const bytes of queued) await send(bytes)
    expect((await near.stop()).code).toBe(0)
    await install(debs[1])
    near = await relay.start()
    expect(JSON.parse((await relay.cli(['bundles', '--json'])).stdout)).toHaveLength(3)
    far = await startFar()
    await expectArrival(queued)
    await far.stop()

    await send('still here')
    await near.stop()
    await succeed(['dpkg', '--purge', PACKAGE])
    expect([COMMAND, '/usr/lib/waystation', UNIT].filter(fs.existsSync)).toEqual([])
    expect(fs.lstatSync(ENABLED, { throwIfNoEntry: false })).toBeUndefined()
    await (await install(debs[1])).start()
    expect(JSON.parse((await relay.cli(['bundles', '--json'])).stdout)).toHaveLength(1)
  })

  test('carries a Node.js 24 on which the protocol tests pass', async () => {
    await install(debs[1])
    expect((await succeed([NODE, '--version'])).stdout).toMatch(/^v24\./)
    const vitest = join(root, 'node_modules/vitest/vitest.mjs')
    const { stdout } = await succeed([NODE, vitest, 'run', ...PROTOCOL_SUITES], { cwd: root })
    for (const suite of PROTOCOL_SUITES) expect(stdout).toContain(suite)
  })
})
