import { describe, expect, it } from 'vitest'
import { link, listener, startNodeProcess } from '../support/node-process'
import { eventsOf, held, linkOf, setLinks, tcpProxy, texts } from './network'

/** Node 1 dials node 2 through a proxy that keeps what it sees. */
async function overheardPair(listening) {
  const [near, far] = await Promise.all([
    startNodeProcess({ nodeId: 'ipn:1.0' }),
    startNodeProcess({ nodeId: 'ipn:2.0', listeners: [listening] }),
  ])
  const seen = []
  const { port } = await tcpProxy(await far.port(), { onBytes: (bytes) => seen.push(bytes) })
  return { near, far, port, overheard: () => Buffer.concat(seen).toString('latin1') }
}

describe('TLS', () => {
  it("pairs two nodes by fingerprint, and keeps a namesake from a neighbour's bundles", async () => {
    const { near, far, port, overheard } = await overheardPair(listener(0, { admit: 'known' }))
    const [ours, theirs] = await Promise.all([near.json('tls'), far.json('tls')])
    await setLinks(near, link('far', 'ipn:2.0', port, { fingerprint: theirs.fingerprint }))
    await near.send({ to: 'ipn:2.1' }, 'for your eyes only')

    await expect
      .poll(() => far.call('callers.list'))
      .toMatchObject([{ node: 'ipn:1.0', fingerprint: ours.fingerprint }])
    expect(await held(far)()).toBe(0)
    const [caller] = await far.json('callers')
    expect((await far.cli(['callers', 'admit', caller.id, '--name', 'near'])).code).toBe(0)
    expect(texts(await far.receive('ipn:2.1'))).toEqual(['for your eyes only'])
    expect(await linkOf(near)()).toMatchObject({ state: 'up', authenticated: true })
    expect(await linkOf(far)()).toMatchObject({ name: 'near', authenticated: true })
    expect(overheard()).not.toContain('your eyes')

    await near.stop()
    await expect.poll(linkOf(far)).not.toMatchObject({ state: 'up' })
    await far.send({ to: 'ipn:1.1' }, 'the answer')
    const namesake = await startNodeProcess({
      nodeId: 'ipn:1.0',
      links: [link('far', 'ipn:2.0', port)],
    })
    await expect.poll(() => far.call('callers.list')).toHaveLength(1)
    expect(await held(namesake)()).toBe(0)
    await near.start()
    expect(texts(await near.receive('ipn:1.1'))).toEqual(['the answer'])
  })
})

describe('BPSec', () => {
  it('hides a payload on the wire, and deletes what is plain or under another key', async () => {
    const { near, far, port, overheard } = await overheardPair(listener())
    await setLinks(near, link('far', 'ipn:2.0', port))
    const input = 'six words that both operators type\n'
    const rule = (action, key) => ['bpsec', 'add', '--action', action, '--key', key]
    await Promise.all([near, far].map((node) => node.cli(['keys', 'add', 'ours', '-'], { input })))
    await near.call('keys.addShared', { name: 'other', passphrase: 'quite another passphrase' })
    await far.cli(rule('require-encrypted', 'ours'))

    const plain = await near.send({ to: 'ipn:2.1' }, 'in the clear')
    await near.cli(rule('encrypt', 'other'))
    const foreign = await near.send({ to: 'ipn:2.1' }, 'under another key')
    await near.cli(['settings', 'set', 'security.rules[0].key', 'ours'])
    await near.send({ to: 'ipn:2.1' }, 'under our key')

    expect(texts(await far.receive('ipn:2.1'))).toEqual(['under our key'])
    for (const id of [plain, foreign]) {
      await expect.poll(eventsOf(far, id)).toContain('ipn:2.0 deleted')
    }
    expect(overheard()).toContain('in the clear')
    expect(overheard()).not.toContain('under ')
    const shown = await Promise.all(['settings', 'keys', 'log'].map((name) => far.json(name)))
    expect(JSON.stringify(shown)).not.toContain('six words')
  })
})
