import { describe, expect, it } from 'vitest'
import { Fault } from '../../src-main/bundle/fault'
import { parseSettings } from '../../src-main/settings/parse'
import { tokenIn } from '../../src-renderer/api/token'
import { blankLink, tidyLink } from '../../src-renderer/links/link-draft'
import { firstSettings } from '../../src-renderer/setup/first-settings'
import { hrefTo, parseRoute } from '../../src-renderer/shell/router'
import { headlineOf } from '../../src-renderer/shell/status'

describe('addresses', () => {
  it.each(['ipn:10.1-850-7@0+1400~2', 'dtn://a/b?c=d&e#f%-1-2'])('carry the bundle ID %s', (id) => {
    expect(parseRoute(hrefTo('timelines', id))).toEqual({ screen: 'timelines', id, query: {} })
  })

  it('are read as a person typed them', () => {
    expect(parseRoute('').screen).toBe('overview')
    expect(parseRoute('#/bundles/ipn:1.1-2-3@0+5%').id).toBe('ipn:1.1-2-3@0+5%')
    expect(parseRoute('#/bundles?show=at-risk').query).toEqual({ show: 'at-risk' })
  })

  it('give up their token', () => {
    expect(tokenIn(' ready ipn:1.0 http://127.0.0.1:80/#token=a-b_C9\n')).toBe('a-b_C9')
    expect(tokenIn('http://127.0.0.1:80/')).toBeUndefined()
  })
})

describe('first-run set-up', () => {
  const answers = { nodeId: 'dtn://camp/', port: 4556, statusReports: true }
  const settingsFor = (more) => parseSettings(firstSettings({ ...answers, ...more }, { links: [] }))

  it('admits only known neighbours beyond loopback', () => {
    expect(settingsFor({ reach: 'network' }).listeners).toMatchObject([{ admit: 'known' }])
    expect(settingsFor({ reach: 'computer' }).listeners).toMatchObject([{ host: '127.0.0.1' }])
    expect(settingsFor({ reach: 'nobody' }).listeners).toEqual([])
  })

  it('gives settings that the node takes, after a change of mind about the protocol', () => {
    const draft = {
      name: 'base',
      node: 'ipn:2.0',
      fingerprint: 'AB',
      requireTls: true,
      folder: 'x',
    }
    const neighbour = tidyLink({ ...blankLink(), ...draft, protocol: 'folder' })
    const settings = settingsFor({ reach: 'nobody', neighbour })
    expect(settings).not.toBeInstanceOf(Fault)
    expect(settings.registrations).toMatchObject([{ endpoint: 'dtn://camp/inbox' }])
  })
})

it('names the worst unacknowledged alert in the status bar, or else the links', () => {
  const alert = (severity, acknowledged) => ({ severity, acknowledged, message: severity })
  const alerts = [alert('caution', false), alert('critical', true), alert('serious', false)]
  const status = { alerts, severity: 'serious', links: 2, linksUp: 1 }
  expect(headlineOf(status).message).toBe('serious')
  expect(headlineOf({ ...status, alerts: alerts.slice(0, 2) }).message).toBe('1 of 2 links up')
})
