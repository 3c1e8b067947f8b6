import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { createCertificate } from '../../src-main/security/certificate'
import { startNodeProcess } from '../support/node-process'

async function operator() {
  const node = await startNodeProcess({ nodeId: 'ipn:1.0' })
  const run = async (args, input) => {
    const { code, stdout, stderr } = await node.cli(args, { input })
    expect(code, stderr).toBe(0)
    return stdout
  }
  const file = (name, text) => {
    writeFileSync(join(node.folder, name), text)
    return join(node.folder, name)
  }
  return { node, run, file }
}

test('a dry run sends nothing, and the backlog, an export and an alert show what was sent', async () => {
  const { node, run } = await operator()
  expect(await run(['send', '--to', 'ipn:2.1', '--dry-run', '-'], 'x')).toMatch(/No route/)
  expect(await node.json('backlog')).toEqual([])
  const id = (await run(['send', '--to', 'ipn:2.1', '-'], 'x')).trim()
  expect(await run(['backlog'])).toMatch(/ipn:2\.0/)
  expect(await run(['timeline', '--csv'])).toContain(`${id},ipn:2.1,held`)
  await run(['send', '--to', 'ipn:2.1', '--lifetime', '1ms', '-'], 'x')
  await expect.poll(async () => (await node.call('status')).alerts).toHaveLength(1)
  await run(['alerts', 'acknowledge', 'deleted'])
  expect(JSON.parse(await run(['call', 'status']))).toMatchObject({ bundles: 1, alerts: [] })
})

test('a key, an outbox and a plan can each be taken away again', async () => {
  const { node, run, file } = await operator()
  const folder = join(node.folder, 'out')
  const counts = async () => [
    (await node.call('keys.list')).length,
    (await node.call('outboxes.list')).length,
    (await node.call('plan.get')).contacts.length,
  ]
  await run(['keys', 'add', 'mission', '--hex', file('key', '0123456789abcdef8899aabbccdd1f7e')])
  await run(['outboxes', 'add', folder, '--to', 'ipn:2.1'])
  await run(['plan', 'import', file('plan.ionrc', 'a contact +60 +120 1 2 1000\n')])
  expect(await counts()).toEqual([1, 1, 1])
  await run(['keys', 'remove', 'shared', 'mission'])
  await run(['outboxes', 'remove', folder])
  await run(['plan', 'clear'])
  expect(await counts()).toEqual([0, 0, 0])
})

test('a certificate is installed from files', async () => {
  const { node, run, file } = await operator()
  const { certificate, privateKey } = await createCertificate('ipn:1.0')
  await run([
    'tls',
    'install',
    '--certificate',
    file('c.pem', certificate),
    '--private-key',
    file('k.pem', privateKey),
  ])
  expect((await node.call('tls.get')).certificate.trim()).toBe(certificate.trim())
})
