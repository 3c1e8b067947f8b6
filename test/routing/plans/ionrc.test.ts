import { expect, it } from 'vitest'
import { endedFault } from '../../../src-main/routing/plans/read'
import { contact, faultOf, NOW, read } from '../support'

const lines = (...all) => all.join('\n')

it('reads relative and absolute times, and moves the reference time with @', () => {
  const plan = read(
    lines(
      'a contact +10 +20 1 2 1000',
      '@ +100',
      '@ +100',
      'a contact +10 +20 1 2 1000 0.5 # doubtful',
      '@ 2031/03/01-01:00:00',
      'a contact +0 2031/03/01-02:00:00 1 2 1000',
      '@ 0',
      'A CONTACT\t+1  +2 2 1 1000',
    ),
  )
  expect(plan.format).toBe('ionrc')
  expect(plan.contacts).toEqual([
    contact(1, 2, 10, 20),
    contact(1, 2, 210, 220, 1000, { confidence: 0.5 }),
    contact(1, 2, 3600, 7200),
    contact(2, 1, 1, 2),
  ])
})

it.each([
  ['both ways from the lower node', ['a range +0 +99 9 10 4'], [4000, 4000]],
  ['one way from the higher node', ['a range +0 +99 10 9 4'], [0, 4000]],
  ['as overridden', ['a range +0 +99 10 9 7', 'a range +0 +99 9 10 4'], [4000, 7000]],
  [
    'that holds at the start',
    ['a range +0 +5 9 10 1', 'a range +5 +15 9 10 2', 'a range +15 +99 9 10 3'],
    [2000, 2000],
  ],
  ['that has run out', ['a range +0 +5 9 10 324'], [324_000, 324_000]],
  [
    'no longer once deleted',
    ['a range +0 +99 9 10 4', 'a range +0 +99 10 9 7', 'd range +0 9 10'],
    [0, 0],
  ],
])('applies a range %s', (_, ranges, expected) => {
  const { contacts } = read(
    lines('a contact +10 +20 9 10 1', 'a contact +10 +20 10 9 1', ...ranges),
  )
  expect(contacts.map(({ lightTimeMs }) => lightTimeMs)).toEqual(expected)
})

it('changes and deletes contacts, and says when there was nothing to delete', () => {
  const { contacts, warnings } = read(
    lines(
      'a contact +0 +9 1 2 1000',
      'a contact +10 +19 1 2 1000',
      'a contact +0 +9 1 3 1000',
      'a contact +10 +19 1 3 1000',
      'a contact -1 -1 1 1 0',
      'c contact +10 1 2 50 0.25',
      'd contact +0 1 2',
      'd contact * 1 3',
      'd contact -1 1 1',
      'd contact +5 1 2',
    ),
  )
  expect(contacts).toEqual([contact(1, 2, 10, 19, 50, { confidence: 0.25 })])
  expect(warnings).toEqual([
    expect.stringMatching(/1 contact has no range/),
    expect.stringMatching(/line 10/),
  ])
})

it('keeps registration and hypothetical contacts without times', () => {
  const { contacts, warnings } = read(lines('a contact -1 -1 1 1 0', 'a contact 0 0 1 2 0 0.0'))
  expect(contacts).toMatchObject([
    { endMs: 0, bytesPerSecond: 0, confidence: 1 },
    { endMs: 0, bytesPerSecond: 0, confidence: 0 },
  ])
  expect(warnings).toEqual([expect.stringMatching(/2 contacts are registration or hypothetical/)])
  expect(endedFault(contacts, NOW)).toBeUndefined()
})

it('takes only the ionadmin section of a combined file', () => {
  const text = lines(
    '## begin ionadmin ',
    "1 1 ''",
    's',
    'a contact +0 +9 1 2 1000',
    'm horizon +0',
    '## end ionadmin',
    '## begin ltpadmin',
    'anything at all',
    '## end ltpadmin',
  )
  expect(read(text).contacts).toEqual([contact(1, 2, 0, 9)])
})

it('reads a plan that has ended, and says when', () => {
  const { contacts, warnings } = read('a contact +0 2020/05/06-07:08:09 1 2 1000')
  expect(warnings[0]).toMatch(/Every contact has ended, the last on 2020-05-06 07:08:09 UTC/)
  expect(endedFault(contacts, NOW).message).toBe(warnings[0])
  expect(endedFault([contact(1, 2, -9, 1)], NOW)).toBeUndefined()
})

it.each([
  ['a contact +0 +9 1 2', /wrong number of values: write a contact START END/],
  ['a contact +9 +0 1 2 5', /is before the start/],
  ['a contact 10 20 1 2 5', /"10" is not a time: write \+SECONDS/],
  ['a contact 0 +9 1 2 5', /write \+0 to start now/],
  ['a contact -1 -1 1 2 0', /same node twice/],
  ['a contact 2031/02/30-00:00:00 +9 1 2 5', /not a date and time/],
  ['a contact +0 +9 0 2 5', /"0" is not a node/],
  ['a contact +0 +9 1 2 fast', /rate "fast"/],
  ['a contact +0 +9 1 2 5 90', /confidence 90 is above 1/],
  ['a contact +0 +1e15 1 2 5', /outside the years/],
  ['a contcat +0 +9 1 2 5', /not an ionrc command/],
  ['contact +0 +9 1 2 5', /not an ionrc command/],
])('names the line of %j', (bad, cause) => {
  const { message } = faultOf(lines('a contact +0 +9 1 2 5', '', bad))
  expect(message).toMatch(/^Line 3: /)
  expect(message).toMatch(cause)
})
