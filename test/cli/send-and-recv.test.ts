import { randomBytes } from 'node:crypto'
import { readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { sendMany, sha256, texts } from '../e2e/network'
import { scratchFolder } from '../support/folders'
import { NodeProcess, spawnCli, startNodeProcess } from '../support/node-process'

let node
beforeAll(async () => {
  node = await new NodeProcess({ nodeId: 'ipn:1.0' }).start()
})
afterAll(() => node.dispose())

const recv = (endpoint, ...flags) => node.cli(['recv', '--endpoint', endpoint, ...flags])

function startRecv(endpoint, from = node) {
  const running = spawnCli(['recv', '--endpoint', endpoint, '--data', from.dataDir])
  onTestFinished(() => void running.child.kill('SIGKILL'))
  return running
}

describe('send', () => {
  it('puts its flags on the bundle', async () => {
    const flags = `--to ipn:2.1 --from ipn:1.4 --format bpv6 --lifetime 90s --priority expedited
      --custody --report delivered,deleted --supersede keep:3 --file-name notes.txt`
    const { stdout } = await node.cli(['send', ...flags.split(/\s+/), '-'], { input: 'hello' })
    const { row, inspection } = await node.json('show', stdout.trim())
    expect(row).toMatchObject({ source: 'ipn:1.4', format: 'bpv6', priority: 127, custody: true })
    expect(row).toMatchObject({ supersede: 'keep:3', fileName: 'notes.txt', payloadLength: 5 })
    expect(inspection.lifetime).toBe(90)
    // RFC 5050 §4.2: bits 14 to 18 ask for reports.
    expect(inspection.flags >> 14).toBe(0b11000)
  })

  it.each([
    ['--to', 'nowhere'],
    ['--from', 'ipn:7.1'],
    ['--lifetime', '5'],
    ['--priority', 'urgent'],
    ['--supersede', 'latest'],
    ['--hop-limit', '900'],
  ])('names %s when it is %s, without waiting for standard input', async (flag, value) => {
    const args = ['send', '--to', 'ipn:2.1', flag, value, '-']
    const { code, stdout, stderr } = await node.cli(args, { input: null })
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' })
    expect(stderr).toMatch(new RegExp(`^waystation: ${flag}[: ].*\n$`))
  })

  it('sends none of its files if one is missing', async () => {
    const path = join(scratchFolder(), 'here.txt')
    writeFileSync(path, 'here')
    const { code, stderr } = await node.cli(['send', '--to', 'ipn:1.2', path, `${path}.absent`])
    expect([code, stderr]).toEqual([1, expect.stringContaining('here.txt.absent')])
    expect(await node.collect('ipn:1.2')).toEqual([])
  })

  it.runIf(process.platform === 'linux')('streams a file larger than its memory', async () => {
    const big = await startNodeProcess({ nodeId: 'ipn:1.0' })
    const path = join(big.folder, 'big.dat')
    writeFileSync(path, '')
    truncateSync(path, 300_000_000)
    const probe = "process.on('exit',()=>console.error(process.resourceUsage().maxRSS))"
    const env = { NODE_OPTIONS: `--import=data:text/javascript,${probe}` }
    const sent = await big.cli(['send', '--to', 'ipn:1.1', path], { env })
    const out = ['--count', 1, '--out', join(big.folder, 'out')]
    const received = await big.cli(['recv', '--endpoint', 'ipn:1.1', ...out], { env })
    expect([sent.code, received.code]).toEqual([0, 0])
    for (const bytes of [sent.stderr * 1024, received.stderr * 1024, big.peakMemoryBytes()]) {
      expect(bytes).toBeGreaterThan(10_000_000)
      expect(bytes).toBeLessThan(250_000_000)
    }
  })
})

describe('recv', () => {
  it('writes exact bytes in order, small and large, and leaves what --count does not need', async () => {
    const payloads = [0, 300, 3_000_000, 7].map((size) => randomBytes(size))
    for (const payload of [...payloads, 'left over']) await node.send({ to: 'ipn:1.10' }, payload)
    const { code, bytes } = await recv('ipn:1.10', '--count', 4)
    expect([code, sha256(bytes)]).toEqual([0, sha256(Buffer.concat(payloads))])
    expect(texts(await node.collect('ipn:1.10'))).toEqual(['left over'])
  })

  it('takes more than one batch', async () => {
    await sendMany(node, 1200, (n) => ({ to: 'ipn:1.11', text: `${n}\n` }))
    const { stdout } = await recv('ipn:1.11', '--count', 1200)
    expect(new Set(stdout.trim().split('\n')).size).toBe(1200)
  })

  it('fails when the timeout passes before the count, and keeps what came', async () => {
    await node.send({ to: 'ipn:1.12' }, 'only one')
    expect(await recv('ipn:1.12', '--count', 2, '--timeout', '300ms')).toMatchObject({
      code: 1,
      stdout: 'only one',
      stderr: 'waystation: Timed out after 300ms with 1 of 2 bundles received.\n',
    })
    expect(await recv('ipn:1.12', '--timeout', '1ms')).toMatchObject({ code: 0, stdout: '' })
  })

  it("keeps a sender's names inside --out, and replaces no file", async () => {
    const out = join(scratchFolder(), 'out')
    for (const [n, fileName] of ['a.txt', 'a.txt', '../b.txt', undefined].entries()) {
      await node.send({ to: 'ipn:1.13', fileName }, `payload ${n}`)
    }
    const paths = (await recv('ipn:1.13', '--count', 4, '--out', out)).stdout.trim().split('\n')
    expect(paths.map((path) => readFileSync(path, 'utf8').at(-1))).toEqual(['0', '1', '2', '3'])
    expect(paths[0]).toBe(join(out, 'a.txt'))
    expect(readdirSync(out).map((name) => join(out, name))).toEqual(paths.sort())
  })

  it('shows with --json that an acknowledgement was requested', async () => {
    const payload = randomBytes(2_500_001)
    const id = await node.send({ to: 'ipn:1.14', requestAck: true }, payload)
    const { base64, ...line } = JSON.parse((await recv('ipn:1.14', '--count', 1, '--json')).stdout)
    expect(line).toMatchObject({ id, ackRequested: true })
    expect(sha256(Buffer.from(base64, 'base64'))).toBe(sha256(payload))
  })

  it('leaves a bundle with the node when it cannot be written', async () => {
    const { child, done } = startRecv('ipn:1.15')
    child.stdout.destroy()
    await node.send({ to: 'ipn:1.15' }, 'precious')
    expect((await done).code).not.toBe(0)
    expect(texts(await node.receive('ipn:1.15'))).toEqual(['precious'])
  })

  it.skipIf(process.platform === 'win32')('confirms what it wrote before Ctrl+C', async () => {
    const { child, done, stdout } = startRecv('ipn:1.16')
    await node.send({ to: 'ipn:1.16' }, 'once')
    await expect.poll(stdout).toBe('once')
    child.kill('SIGINT')
    expect(await done).toMatchObject({ code: 0, stderr: '' })
    expect(await node.json('bundles', '--destination', 'ipn:1.16')).toEqual([])
  })

  it('says when the node goes away', async () => {
    const other = await startNodeProcess({ nodeId: 'ipn:1.0' })
    const { done } = startRecv('ipn:1.1', other)
    await expect.poll(() => other.call('registrations.list')).toMatchObject([{ receivers: 1 }])
    await other.kill()
    expect(await done).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/stopped answering/),
    })
  })
})
