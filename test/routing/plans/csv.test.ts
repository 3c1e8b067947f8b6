import { describe, expect, it } from 'vitest'
import { contact, faultOf, read } from '../support'

const HEAD = 'From,To,Start (UTC),End (UTC),Rate (bytes/s)'
const sheet = (...rows) => [HEAD, ...rows].join('\n')
const startOf = (cell, options = {}) =>
  read(sheet(`1,2,"${cell}",2040-01-01,1`), options).contacts[0].startMs

describe('one pass, as spreadsheets save it', () => {
  it.each([
    'source;destination;AOS;LOS;rate kbit/s;OWLT (s)\n1;2;2031-03-01 01:00;2031-03-01 01:10;9,6;1,5',
    'Passes, week 9\n\nFROM\tTO\tSTART\tDURATION (MIN)\tRATE (BPS)\tLIGHT TIME\n\t\t\n1\t2\t2031-060T01:00\t10\t9600\t1.5\n\n',
    'sep=;\nFrom node;To node;Date;Start time;End time;Data rate;Delay\nipn:1.0;ipn:2;1 Mar 2031;1:00 AM;01:10;9.6 kbps;1500 ms',
    'from,to,startTime,endTime,rateBitsPerSec,lightTimeMs\n1.0,2.0,3600,+4200,9600,1500',
    'from,to,start,duration,bytes_per_second,owlt_s\n# first\n1,2,1930093200,0:10:00,"1,200",1.5\nTotal,,,0:10:00,,',
    'From,To,Start,duration_min,Rate,Range\n-,-,UTC+2,min,[kbit/s],km\n1,2,2031-03-01 03:00,10,9.6,449689',
    'Tx|Rx|Start (Europe/Madrid)|Stop|Rate（Mbps）|OWLT\n1|2|2031-03-01 02:00|2031-03-01 02:10|0.0096|１.５',
    ',From,To,Start,End,Time zone,"Rate\n(bit/s)",OWLT\n,1,2,2031-02-28 20:00,2031-02-28 20:10,America/New_York,9 600,1.5',
    '```csv\nFrom,To,Start,Duration,Rate (bit/s),OWLT\n1,2,2031-03-01T01:00Z,9m60s,9600,1.5\n```',
  ])('%j', (text) => {
    expect(read(text)).toMatchObject({
      format: 'csv',
      contacts: [contact(1, 2, 3600, 4200, 1200, { lightTimeMs: 1500 })],
    })
  })
})

describe('dates', () => {
  it.each([
    '2031-03-14T21:30:00Z',
    '2031-03-14 23:30:00+02:00',
    '2031-03-14 16:30 EST',
    '2031/03/14-21:30:00',
    '2031-073T21:30:00.000',
    '2031:073:21:30:00',
    '2031/073 21:30',
    '20310314T213000Z',
    '14/03/2031 21:30',
    '3/14/31 9:30 PM',
    '14.03.2031, 21:30:00',
    '14-Mar-31 21:30',
    '14 Mar 2031 21:30:00.000 UTCG',
    'Friday, March 14, 2031 9:30:00 pm',
    '1931290200000',
  ])('reads %s', (cell) => expect(startOf(cell)).toBe(Date.parse('2031-03-14T21:30:00Z')))

  it('names an ambiguous date with its line and both readings', () => {
    const fault = faultOf(
      `Title\n${sheet('1,2,03/03/2031,03/03/2031 1:00,1', '', '1,2,04/03/2031,05/03/2031,1')}`,
    )
    expect(fault.message).toMatch(
      /^Line 5: .*"04\/03\/2031" is ambiguous, 2031-03-04 or 2031-04-03: choose/,
    )
    expect(fault.field).toBe('dateOrder')
  })

  it('takes the order from the operator, or from another date in the file', () => {
    expect(startOf('04/03/2031', { dateOrder: 'dmy' })).toBe(Date.parse('2031-03-04'))
    expect(startOf('04/03/2031', { dateOrder: 'mdy' })).toBe(Date.parse('2031-04-03'))
    expect(read(sheet('1,2,04/03/2031,04/13/2031,1')).contacts[0].startMs).toBe(
      Date.parse('2031-04-03'),
    )
  })

  it('ends a pass on the next day when it runs over midnight', () => {
    const text = 'From,To,Date,Start,End\n1,2,2031-03-01,23:55,00:05'
    expect(read(text).contacts).toEqual([contact(1, 2, 86_100, 86_700, null)])
  })

  it('follows summer time in a named zone', () => {
    expect(startOf('2031-03-30 01:30 Europe/Berlin')).toBe(Date.parse('2031-03-30T00:30Z'))
    expect(startOf('2031-03-30 03:30 Europe/Berlin')).toBe(Date.parse('2031-03-30T01:30Z'))
  })
})

it('says what it had to assume', () => {
  const { warnings } = read(
    'From,To,Start,Duration,Rate,OWLT,Elevation\n1,2,2031-03-02 01:00,60,100,,45',
  )
  expect(warnings.join('\n')).toMatch(
    /not used: "Elevation"[^]*as UTC[^]*as seconds[^]*as bytes a second[^]*taken as 0/,
  )
  expect(read(sheet('1,2,2031-03-02,2031-03-03,1')).warnings).toEqual([])
})

it.each([
  ['2 kB/s', 2000],
  ['2 kb/s', 250],
  ['2 KiB/s', 2048],
  ['2 MBPS', 250_000],
  ['2 MBps', 2_000_000],
  ['1.234', 1.234],
  ['1,234,567.5', 1_234_567.5],
  ['2.5E+06', 2_500_000],
  ['Unlimited', null],
])('reads a rate of %s', (cell, expected) => {
  expect(read(sheet(`1,2,+0,+9,"${cell}"`)).contacts[0].bytesPerSecond).toBe(expected)
})

it('says that a range with no unit is taken as seconds', () => {
  expect(read('From,To,Start,End,Rate (bps),Range\n1,2,0,9,8,1200').warnings).toEqual([
    expect.stringMatching(/"Range" column has no unit/),
  ])
})

it('reads confidence as a fraction or a percentage', () => {
  const { contacts } = read('From,To,Start,End,Confidence\n1,2,0,9,0.57\n1,2,9,19,57%\n1,2,19,29,')
  expect(contacts.map(({ confidence }) => confidence)).toEqual([0.57, 0.57, 1])
})

it.each([
  [sheet('1,2,13/03/2031,03/14/2031,1'), /^Line 2: "03\/14\/2031" does not have the day first/],
  [sheet('1,2,2031-366T00:00,2032-01-05,1'), /^Line 2: .* not a date and time/],
  [sheet('1,2,2031-03-01 25:00,2032-01-05,1'), /^Line 2: .* not a date and time/],
  [sheet('1,2,2031-03-01 10:00 CST,2032-01-05,1'), /^Line 2: The time zone "CST"/],
  [sheet('1,2,2031-10-26 02:30 Europe/Berlin,2032-01-05,1'), /^Line 2: .* happens twice/],
  [sheet('1,2,2031-03-30 02:30 Europe/Berlin,2032-01-05,1'), /^Line 2: .* is skipped/],
  [sheet('1,2,47908.5,47908.6,1'), /^Line 2: .* day number/],
  [sheet('1,2,10:00,11:00,1'), /^Line 2: "10:00" has no date/],
  [sheet('1,2,+0,+9,"9,600"'), /^Line 2: .* ambiguous, 9600 or 9.6/],
  [sheet('1,2,+0,+9,9,600'), /^Line 2: The row has more cells/],
  [sheet('1,2,+0,+9,5 baud'), /^Line 2: "baud" is not a unit of rate/],
  [sheet('1,2,+0,+9,9e15 Gbps'), /^Line 2: The rate is too large/],
  [sheet('1,2,+0,+9,'), /^Line 2: .* cell is empty/],
  [sheet('1,2,+0,+9,1', '"1,2,+0,+9,1'), /^Line 3: A quotation mark/],
  [sheet('1,2,+0,+9,1', '#REF!,2,+0,+9,1'), /^Line 3: "#REF!" is not a node/],
  [sheet('Goldstone,2,+0,+9,1'), /^Line 2: "Goldstone" is not a node/],
  [sheet('"1,000",2,+0,+9,1'), /^Line 2: "1,000" is not a node/],
  ['From,To,Start,End,Note\n1,2,0,9,"two\nlines"\n1,2,9,0,', /^Line 4: The end/],
  ['From;To;Start;End;Rate\n1;2;0;9;9.600', /^Line 2: .* ambiguous/],
  ['From,To,Start,Duration\n1,2,0,12:30', /^Line 2: The duration "12:30" is unclear/],
  ['From,To,Start (local),End\n1,2,2031-03-02,2031-03-03', /^Line 2: The time zone "local"/],
  ['Passes\nFrom,To,Start,Rate\n1,2,0,9', /^Line 2: The headings have no End or Duration column/],
  ['From,Source,To,Start,End\n1,1,2,0,9', /^Line 1: The columns "From" and "Source" mean the same/],
])('refuses %j', (text, message) => expect(faultOf(text).message).toMatch(message))
