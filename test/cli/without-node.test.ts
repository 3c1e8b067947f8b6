import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { scratchFolder } from '../support/folders'
import { runCli, startNodeProcess } from '../support/node-process'
import { corpus, missingCorpus } from '../support/requires'

describe('with no node running', () => {
  // Windows has no signal that asks a child to stop in order.
  it.skipIf(process.platform === 'win32')('a command says so, and how to start one', async () => {
    const node = await startNodeProcess({ nodeId: 'ipn:1.0' })
    const stderr =
      `waystation: No node is running from ${node.dataDir}. ` +
      `Start one with: waystation run --data ${node.dataDir}\n`
    await node.kill()
    for (const args of [['status'], ['recv', '--endpoint', 'ipn:1.1']]) {
      expect(await node.cli(args)).toMatchObject({ code: 1, stderr })
    }
    await node.start()
    expect(await node.stop('SIGINT')).toMatchObject({ code: 0, stderr: '' })
    expect(existsSync(join(node.dataDir, 'api.json'))).toBe(false)
    expect(await node.cli(['status'])).toMatchObject({ code: 1, stderr })
  })

  it.runIf(process.platform === 'linux')("it looks in the desktop app's folder", async () => {
    const env = { XDG_CONFIG_HOME: scratchFolder(), WAYSTATION_DATA: undefined }
    const { stderr } = await runCli(['status'], { env })
    expect(stderr).toContain(join(env.XDG_CONFIG_HOME, 'Waystation', 'node'))
  })

  it('plan read gives node IDs and ISO times', async () => {
    const path = join(scratchFolder(), 'pass.ionrc')
    writeFileSync(path, 'a contact +60 +660 10 20 12500\n')
    const args = ['plan', 'read', path, '--reference', '2090-05-17T08:00', '--json']
    const { stdout } = await runCli(args, { env: { TZ: 'Asia/Tokyo' } })
    expect(JSON.parse(stdout)).toMatchObject({
      format: 'ionrc',
      contacts: [
        {
          from: 'ipn:10.0',
          to: 'ipn:20.0',
          start: '2090-05-17T08:01:00.000Z',
          end: '2090-05-17T08:11:00.000Z',
          bytesPerSecond: 12_500,
        },
      ],
    })
  })

  it.each([
    [['inspect', 'absent.bundle'], /Cannot read absent\.bundle: there is no such file/],
    [['inspect', '.'], /\. is a folder/],
    [['inspect', '-'], /bundle/],
    [['plan', 'read', '-'], /not a contact plan/],
    [['recv', '--endpoint', 'ipn:1.1', '--timeout', 'soon'], /--timeout.*90s/],
    [['send', '--to', 'ipn:1.1', '--report', 'lost', '-'], /--report.*received,custody/],
    [['bundels'], /Did you mean bundles/],
  ])('%j fails with a clear message', async (args, message) => {
    const { code, stderr } = await runCli([...args, '--data', scratchFolder()], { input: 'hello' })
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(message) })
    expect(stderr).not.toMatch(/^\s+at /m)
  })
})

describe.skipIf(missingCorpus())('inspect', () => {
  it.each(['hdtn', 'ion', 'ibrdtn'])("reads %s's bundle as tshark did", async (agent) => {
    const [entry] = JSON.parse(readFileSync(join(corpus, agent, 'manifest.json'), 'utf8'))
    const { source, flags, creationTime, lifetime, blocks, payloadSha256 } = entry
    const { stdout } = await runCli(['inspect', join(corpus, agent, entry.file), '--json'])
    const expected = { source, flags, creationTime, lifetime, blocks, payloadSha256 }
    expect(JSON.parse(stdout)).toMatchObject(expected)
  })
})
