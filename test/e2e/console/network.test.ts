import { describe, expect, it } from 'vitest'
import { missingBrowser } from '../../support/browser'
import { link, listener, startNodeProcess } from '../../support/node-process'
import { useBrowser } from './operator'

const PLAN = `a contact +3600 +7200 10 20 1000
a contact +3600 +7200 20 10 1000
a contact +9000 +9600 20 30 1000
a range +0 +9600 10 20 1
a range +0 +9600 20 30 1
`

describe.skipIf(missingBrowser())('links and contacts', () => {
  const open = useBrowser()

  it('previews a plan before applying it, and warns of what will expire', async () => {
    const links = [{ name: 'relay', node: 'ipn:20.0', protocol: 'tcp' }]
    const node = await startNodeProcess({ nodeId: 'ipn:10.0', links })
    const operator = await open(node.consoleUrl)
    await operator.goTo('Contacts')

    await operator.pickFile('Import a plan', 'bad.ionrc', `${PLAN}a contact +10 soon 10 20 5\n`)
    await operator.sees(/line 6/i, operator.dialog)
    expect(await operator.dialog.getByRole('button', { name: 'Apply' }).isDisabled()).toBe(true)
    await operator.press('Cancel')

    await operator.pickFile('Import a plan', 'passes.ionrc', PLAN)
    await operator.sees(/3 contacts, read as ION ionrc\s+2 of them with this node/, operator.dialog)
    await operator.checkAccessibility()
    expect((await node.call('plan.get')).contacts).toEqual([])
    await operator.submit('Apply this plan')
    await operator.sees(/In \d+m[^]*ipn:20\.0/, operator.page.getByRole('banner'))

    await operator.rows('Contacts').filter({ hasText: 'ipn:30.0' }).click()
    await operator.submit('Save contact', { Rate: '250 kB/s' })
    await operator.press('Export')
    await operator.choose('ION ionrc')
    expect(String((await operator.download('Save file')).bytes)).toMatch(/ 20 30 250000/)

    await operator.goTo('Send')
    await operator.fill({ To: 'ipn:30.1', Message: 'too late' })
    await operator.sees(/ipn:20\.0\s+ipn:30\.0[^]*Arrives/i, operator.panel('What will happen'))
    await operator.fill({ Lifetime: '10m' })
    await operator.sees('expire', operator.panel('What will happen'))
    await operator.press('Send')
    await operator.sees('Created', operator.rows('Events'))
    await operator.goTo('Overview')
    await operator.main.getByRole('link', { name: /^At risk/ }).click()
    await operator.sees('1 bundle found')
    await operator.sees('will expire', operator.rows('Bundles'))

    await operator.goTo('Contacts')
    await operator.fill({ 'Select all': true })
    await operator.press('Remove 3 contacts')
    await operator.submit('Remove 3 contacts')
    await operator.sees('No contact plan')
    await operator.press('Add contact')
    await operator.submit('Save contact', {
      To: 'ipn:20.0',
      'Start (UTC)': '+1h',
      'End (UTC)': '+2h',
    })
    await operator.counts('Contacts', 2)
  })

  it('pairs two nodes by fingerprint, one of them admitting an unknown caller', async () => {
    const listeners = [listener(0, { admit: 'known' })]
    const base = await startNodeProcess({ nodeId: 'ipn:20.0', listeners })
    const links = [link('base', 'ipn:20.0', await base.port())]
    const field = await startNodeProcess({ nodeId: 'ipn:10.0', links })
    const atBase = await open(base.consoleUrl)
    const atField = await open(field.consoleUrl)
    const fingerprintIn = (operator, name) =>
      operator.page.getByRole('group', { name }).locator('code').innerText()

    await atBase.goTo('Security')
    const baseFingerprint = await fingerprintIn(atBase, "This node's fingerprint")
    await atField.goTo('Links')
    await atField.press('Edit')
    await atField.sees('Plain TCP does not prove who is at the other end', atField.dialog)
    await atField.choose('Pair by fingerprint')
    const fieldFingerprint = await fingerprintIn(atField, "This node's fingerprint")
    await atField.submit('Save link', { "Neighbour's fingerprint": baseFingerprint })

    await atBase.goTo('Links')
    await expect
      .poll(async () => (await base.call('callers.list')).map((caller) => caller.fingerprint))
      .toContain(fieldFingerprint)
    await atBase.press(
      'Admit',
      atBase.rows('Unknown callers').filter({ hasText: fieldFingerprint }),
    )
    expect(await fingerprintIn(atBase, "The caller's fingerprint")).toBe(fieldFingerprint)
    await atBase.checkAccessibility()
    await atBase.submit('They match: pair', { 'Name for its link': 'field' })

    await atBase.sees(/Authenticated[^]*Up/, atBase.panel('Link field'))
    await atField.sees(/Authenticated[^]*Up/, atField.panel('Link base'))
    await atField.press('Ping')
    await atField.press('Send a ping')
    await atField.sees('Reply from ipn:20.', atField.dialog)
  })

  it('adds a carried-media link and a route over it', async () => {
    const node = await startNodeProcess({ nodeId: 'ipn:10.0' })
    const operator = await open(node.consoleUrl)
    await operator.page.getByRole('link', { name: 'Add a link' }).click()
    await operator.submit('Save link', {
      Name: 'stick',
      "Neighbour's node ID": 'ipn:20.0',
      'Reached by': { option: 'Carried media or folder' },
      Folder: 'stick',
    })
    await operator.press('Add route')
    await operator.submit('Save route', { 'Bundles for': 'ipn:30.*' })
    await operator.sees(/ipn:30\.\*\s+stick/, operator.rows('Routes'))
    expect(await node.call('settings.get')).toMatchObject({
      links: [{ name: 'stick', protocol: 'folder', folder: 'stick' }],
      routes: [{ to: 'ipn:30.*', via: 'stick' }],
    })

    await operator.press('Remove')
    await operator.submit('Remove link')
    await operator.sees('No links yet')
  })
})
