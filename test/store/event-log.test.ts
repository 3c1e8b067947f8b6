import { appendFileSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { LIMITS } from '../../src-main/bundle/limits'
import { openEventLog } from '../../src-main/store/node-files/event-log'
import { scratchFolder } from '../support/folders'
import { cannotMount, smallDisk } from './small-disk'
import { bytesIn, range } from './support'

const messages = (log, filter = {}) =>
  log.list({ limit: 100, ...filter }).map(({ message }) => message)

describe('the event log', () => {
  it('lists newest first across restarts and torn lines, and can be searched', async () => {
    const dataDir = scratchFolder()
    const first = await openEventLog(dataDir)
    first.write('warn', 'Link Relay is 100%s "down".')
    await first.close()
    appendFileSync(join(dataDir, 'events.log'), '{"level":"in')
    const second = await openEventLog(dataDir)
    second.write('info', 'Cancelled a bundle.', true)
    await second.close()
    const log = await openEventLog(dataDir)
    const timeMs = expect.closeTo(Date.now(), -6)
    expect(log.list({ limit: 5 })).toEqual([
      { timeMs, level: 'info', operator: true, message: 'Cancelled a bundle.' },
      { timeMs, level: 'warn', operator: false, message: 'Link Relay is 100%s "down".' },
    ])
    expect(messages(log, { search: 'relay' })).toEqual(['Link Relay is 100%s "down".'])
    expect(messages(log, { limit: 1 })).toEqual(['Cancelled a bundle.'])
  })

  it('finds a problem or an action behind any number of ordinary lines', async () => {
    const log = await openEventLog(scratchFolder())
    log.write('error', 'The disk failed.')
    log.write('info', 'Paused a link.', true)
    log.write('warn', 'A link is down.')
    for (const number of range(200)) log.write('info', `Line ${number}.`)
    expect(messages(log, { only: 'problems' })).toEqual(['A link is down.', 'The disk failed.'])
    expect(messages(log, { only: 'operator' })).toEqual(['Paused a link.'])
    await log.close()
  })

  it('counts repeats in place of writing them, but keeps all that an operator did', async () => {
    const dataDir = scratchFolder()
    const log = await openEventLog(dataDir)
    range(1000).forEach(() => log.write('warn', 'Refused.'))
    expect(messages(log)).toEqual(['Refused. (999 more times)', 'Refused.'])
    range(2).forEach(() => log.write('info', 'Paused.', true))
    range(1000).forEach((at) => log.write('info', at % 2 ? 'Down.' : 'Up.'))
    await log.close()
    expect(messages(await openEventLog(dataDir)).reverse()).toEqual([
      ...['Refused.', 'Refused. (999 more times)', 'Paused.', 'Paused.'],
      ...range(5).flatMap(() => ['Up.', 'Down.']),
      ...['Up. (495 more times)', 'Down. (495 more times)'],
    ])
  })

  it('stays within its bound, keeping the newest', async () => {
    const dataDir = scratchFolder()
    const log = await openEventLog(dataDir)
    for (const at of range(12_000)) log.write('info', `${at} ${'x'.repeat(5000)}`)
    await log.close()
    expect(bytesIn(dataDir)).toBeLessThanOrEqual(LIMITS.logBytes)
    expect(bytesIn(dataDir)).toBeGreaterThan(LIMITS.logBytes / 2)
    expect(messages(await openEventLog(dataDir))[0]).toMatch(/^11999 /)
  })

  it.skipIf(cannotMount())('says that the disk is full, and catches up later', async () => {
    const disk = smallDisk('1m')
    const log = await openEventLog(disk.dataDir)
    disk.fill()
    log.write('error', 'While full.')
    expect(messages(log)).toEqual([expect.stringMatching(/disk is full/), 'While full.'])
    disk.makeRoom()
    log.write('info', 'With room.')
    await log.close()
    expect(readFileSync(join(disk.dataDir, 'events.log'), 'utf8')).toMatch(/While full.*With room/s)
    expect(messages(log)).toEqual(['With room.', 'While full.'])
  })
})
