import { describe, expect, test } from 'vitest'
import { BlockFlag, BundleFlag, FORMAT_NAMES } from '../../src-main/bundle/bundle'
import { LIMITS } from '../../src-main/bundle/limits'
import { FORMATS } from '../../src-main/formats'
import { bundleBytes, custodian, newBundle, readBundle } from '../support/bundles'
import { block, FORMATS_WITH_HOP_BLOCKS } from './samples'

const create = (format, fields) => FORMATS[format].create(newBundle(format, fields))
const sent = (format, fields) => readBundle(bundleBytes(format, fields))

describe.each(FORMAT_NAMES)('a new %s bundle', (format) => {
  test('may not be fragmented when it is anonymous', () => {
    expect(
      sent(format, { source: 'dtn:none' }).primary.flags & BundleFlag.doNotFragment,
    ).toBeTruthy()
  })

  test.each([
    ['anonymous with reports', { source: 'dtn:none', flags: BundleFlag.reportDeleted }, 'flags'],
    ['anonymous with custody', { source: 'dtn:none', custody: custodian('ipn:10.0') }, 'flags'],
    [
      'a record with reports',
      { flags: BundleFlag.adminRecord | BundleFlag.reportReceived },
      'flags',
    ],
    ['given a hop limit of 0', { hopLimit: 0 }, 'hopLimit'],
    ['given a hop limit of 256', { hopLimit: 256 }, 'hopLimit'],
    ['given a negative lifetime', { lifetimeMs: -1 }, 'lifetime'],
    ['given a second payload', { blocks: [block(1)] }, 'blocks'],
    [
      'given too many blocks',
      { blocks: new Array(LIMITS.blocksPerBundle).fill(block(200)) },
      'blocks',
    ],
    [
      'given too large a block',
      { blocks: [block(200, 0, Buffer.alloc(LIMITS.envelopeBytes))] },
      'blocks',
    ],
    ['given too large a payload', { payload: { length: LIMITS.bundleBytes + 1 } }, 'payload'],
  ])('is refused when %s', (_, fields, field) => {
    expect(create(format, fields)).toMatchObject({
      field,
      message: expect.stringMatching(/: .+\.$/),
    })
  })

  test('asks for no report about a block when it is a record', () => {
    const blocks = [block(200, BlockFlag.reportIfUnprocessed | BlockFlag.replicate)]
    expect(sent(format, { flags: BundleFlag.adminRecord, blocks }).blocks[0].flags).toBe(
      BlockFlag.replicate,
    )
  })

  test('has its lifetime rounded up', () => {
    expect(sent(format, { lifetimeMs: 1001 }).primary.lifetime).toBe(format === 'bpv7' ? 1001 : 2)
  })

  test('carries endpoints of the greatest length', () => {
    const [source, destination, reportTo] = ['a', 'b', 'c'].map((name) =>
      `dtn://${name}/`.padEnd(4 + LIMITS.eidBytes, 'x'),
    )
    expect(sent(format, { source, destination, reportTo }).primary).toMatchObject({
      source,
      destination,
      reportTo,
    })
  })
})

describe('a node with no clock', () => {
  test.each(FORMATS_WITH_HOP_BLOCKS)('adds an age block in %s', (format) => {
    expect(sent(format, { creationTime: 0 }).ageMs).toBe(0)
  })

  test('is told why it cannot send bpv6', () => {
    expect(create('bpv6', { creationTime: 0 }).message).toMatch(/no age block.*bpv7/)
  })
})

test('cbor-00 refuses a time that its 32 bits cannot hold', () => {
  expect(create('cbor-00', { creationTime: 2 ** 32 }).message).toContain('2136')
})

test.each(['bpv6', 'bpbis-00'])('%s refuses a block type of more than one byte', (format) => {
  expect(create(format, { blocks: [block(256)] })).toMatchObject({ field: 'blocks' })
})

describe('custody in bpv7', () => {
  test('adds a custody block and forbids fragments', () => {
    const bundle = sent('bpv7', { flags: 0, custody: custodian('ipn:10.0', 41) })
    expect(bundle.primary.flags).toBe(BundleFlag.custodyRequested | BundleFlag.doNotFragment)
    expect(bundle.custodyTag).toEqual({ sequenceNumber: 41, sequenceId: 0 })
  })

  test('cannot be asked for without a custodian', () => {
    expect(create('bpv7', { flags: BundleFlag.custodyRequested })).toMatchObject({
      field: 'custody',
    })
  })
})

describe('endpoints', () => {
  test.each([
    ['dtn:node/app', 'write dtn://node/app.'],
    ['dtn://node', 'write dtn://node/.'],
    ['dtn:///app', 'write dtn://app/.'],
    ['dtn://nœud/app', 'ASCII'],
    ['mailto:ops', 'bpv6'],
  ])('bpv7 refuses %s and gives the right form', (destination, mend) => {
    expect(create('bpv7', { destination })).toMatchObject({
      field: 'destination',
      message: expect.stringContaining(mend),
    })
  })

  test.each(['bpv6', 'bpbis-00', 'cbor-00'])('%s carries any dtn name', (format) => {
    expect(sent(format, { destination: 'dtn:nœud/app' }).primary.destination).toBe('dtn:nœud/app')
  })

  test.each(['bpbis-00', 'cbor-00'])('%s refuses a scheme that has no number', (format) => {
    expect(FORMATS[format].checkEid('imc:7.1', 'to')).toMatchObject({
      code: 'invalid',
      field: 'to',
    })
  })
})
