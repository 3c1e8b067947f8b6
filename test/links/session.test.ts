import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { LIMITS } from '../../src-main/bundle/limits'
import { STCP } from '../../src-main/links/codecs/stcp'
import { TCPCL_V3 } from '../../src-main/links/codecs/tcpcl-v3'
import { TCPCL_V4 } from '../../src-main/links/codecs/tcpcl-v4'
import { MemoryBudget } from '../../src-main/links/flow-control/memory-budget'
import { frameOf, pattern } from './support/host'
import { END, hex, START, stcp, v3, v4, WHOLE } from './support/messages'
import { established, Rig } from './support/rig'

const MiB = 1024 * 1024
const all = (...parts) => Buffer.concat(parts)
const session4 = (init = {}, options = {}) =>
  established(TCPCL_V4, v4.init('ipn:2.0', init), options)
const session3 = (flags = 0x01) => established(TCPCL_V3, v3.header('ipn:2.0', flags))

describe('receiving over TCPCLv4', () => {
  test('the last acknowledgement waits for the disk, and all keep their order', () => {
    const rig = session4()
    const held = rig.host.holdAnswers()
    rig.hear(v4.segment(START, 0, 'ab'), v4.segment(END, 0, 'cde'))
    rig.hear(v4.segment(START, 1, 'f'), v4.segment(END, 1, 'g'), v4.segment(WHOLE, 2, 'h'))
    expect(rig.said()).toEqual(v4.ack(START, 0, 2))
    held[2]()
    held[1]({ code: 'no-resources', message: 'Full.' })
    expect(rig.said()).toHaveLength(0)
    held[0]()
    expect(rig.said()).toEqual(
      all(v4.ack(END, 0, 5), v4.ack(START, 1, 1), v4.refuse(2, 1), v4.ack(WHOLE, 2, 1)),
    )
  })

  test('any 64-bit transfer ID and unknown flags are echoed', () => {
    const id = 2n ** 64n - 3n
    expect(
      session4()
        .hear(v4.segment(0x83, id, 'x'))
        .said(),
    ).toEqual(v4.ack(0x83, id, 1))
  })

  test('a bundle that is already here is acknowledged', () => {
    const rig = session4()
    rig.host.refuse('completed')
    expect(rig.hear(v4.segment(WHOLE, 0, 'x')).said()).toEqual(v4.ack(WHOLE, 0, 1))
  })

  test('an empty last segment ends a bundle', () => {
    const rig = session4().hear(v4.segment(START, 0, 'abc'), v4.segment(END, 0, ''))
    expect(rig.host.texts).toEqual(['abc'])
  })

  test.each([
    ['an unknown critical item', v4.item(1, 0x9000, 'x'), 5],
    ['an item that overruns its list', hex('00 9000 0009 00'), 5],
    ['a length item of the wrong size', v4.item(0, 1, 'x'), 5],
    ['two length items', all(v4.lengthItem(3), v4.lengthItem(3)), 5],
    ['a declared length that is too short', v4.lengthItem(2), 4],
    ['a declared length that is too long', v4.lengthItem(4), 4],
    ['a declared length beyond the limit', v4.lengthItem(2n ** 63n), 4],
  ])('a transfer with %s is refused, and the session goes on', (_what, items, reason) => {
    const rig = session4().hear(v4.segment(WHOLE, 0, 'bad', { items }), v4.segment(WHOLE, 1, 'ok'))
    expect(rig.said()).toEqual(all(v4.refuse(reason, 0), v4.ack(WHOLE, 1, 2)))
    expect(rig.host.texts).toEqual(['ok'])
  })

  test('every segment of a refused transfer is refused, and the next may start at any time', () => {
    const rig = session4()
    rig.host.admission = () => ({ code: 'no-resources', message: 'Full.' })
    rig.hear(v4.segment(START, 0, 'a', { items: v4.lengthItem(9 * MiB) }), v4.segment(0, 0, 'b'))
    rig.hear(v4.segment(WHOLE, 1, 'c'))
    expect(rig.said()).toEqual(all(v4.refuse(2, 0), v4.refuse(2, 0), v4.ack(WHOLE, 1, 1)))
    expect([rig.host.admissions, rig.host.spools]).toEqual([[9 * MiB], []])
  })

  test.each([
    ['an unknown message', hex('2a'), v4.reject(1, 0x2a)],
    ['a segment of no transfer', v4.segment(END, 7, 'x'), v4.term(0, 0)],
    ['a segment beyond the MRU', v4.segment(WHOLE, 0, '', { length: 2 ** 31 }), v4.term(0, 0)],
    ['too many extension items', hex('01 03 0000000000000000 7fffffff 00000000'), v4.term(0, 0)],
  ])('%s ends the session', (_what, bytes, answer) => {
    const rig = session4().hear(bytes)
    expect([rig.said(), rig.closed, rig.host.offers]).toEqual([answer, true, 0])
    expect(rig.error).toMatch(/because the neighbour sent/)
  })

  test('a message that is out of place is rejected, and the session goes on', () => {
    const rig = session4().hear(v4.init('ipn:9.0'), v4.ack(WHOLE, 5, 1))
    expect([rig.said(), rig.closed]).toEqual([all(v4.reject(3, 7), v4.reject(3, 2)), false])
  })

  test.each([
    ['a critical session item', v4.init('ipn:2.0', { items: v4.item(1, 0x9000, '') })],
    ['a segment MRU of zero', v4.init('ipn:2.0', { segmentMru: 0 })],
    ['a bundle before SESS_INIT', v4.segment(WHOLE, 0, 'x')],
  ])('%s is a contact failure', (_what, bytes) => {
    const rig = new Rig(TCPCL_V4).hear(bytes)
    expect([rig.said(), rig.closed]).toEqual([v4.term(0, 4), true])
  })
})

describe('sending over TCPCLv4', () => {
  test("segments keep to the neighbour's MRU, and only the last acknowledgement finishes", () => {
    const rig = session4({ segmentMru: 20 })
    const bundle = pattern(40)
    expect(rig.send(bundle).said()).toEqual(
      all(
        v4.segment(START, 0, bundle.subarray(0, 20), { items: v4.lengthItem(40) }),
        v4.segment(END, 0, bundle.subarray(20)),
      ),
    )
    expect(rig.hear(v4.ack(START, 0, 20)).results).toEqual(['under way'])
    expect(rig.hear(v4.ack(END, 0, 40)).results).toEqual(['sent'])
  })

  test('answers are matched by transfer ID, in any order', () => {
    const rig = session4().send('a', 'b', 'c', 'd')
    rig.hear(v4.refuse(1, 2), v4.ack(WHOLE, 1, 1), v4.refuse(6, 3), v4.refuse(6, 3))
    expect(rig.results).toEqual(['under way', 'sent', 'completed', 'interrupted'])
  })

  test('an acknowledgement of more than was sent is not believed', () => {
    const rig = session4()
      .send('abc')
      .hear(v4.ack(WHOLE, 0, 4))
    expect([rig.results, rig.closed]).toEqual([['interrupted'], true])
  })

  test("a bundle beyond the neighbour's transfer MRU is not sent", () => {
    const rig = session4({ transferMru: 10 }).send(pattern(11))
    expect([rig.results, rig.said().length]).toEqual([['not-acceptable'], 0])
  })
})

describe('ending a TCPCLv4 session', () => {
  test("the neighbour's SESS_TERM is answered, its transfer finishes, and no new one starts", () => {
    const rig = session4().hear(v4.segment(START, 0, 'a'))
    rig.said()
    expect(rig.hear(v4.term(0, 0x77)).said()).toEqual(v4.term(1, 0x77))
    expect(rig.session.hasRoom()).toBe(false)
    rig.hear(v4.segment(END, 0, 'b'), v4.segment(WHOLE, 1, 'c'))
    expect([rig.said(), rig.closed]).toEqual([all(v4.ack(END, 0, 2), v4.refuse(6, 1)), true])
  })

  test('a neighbour that never answers SESS_TERM is left after a few seconds', () => {
    const rig = session4().send('a')
    rig.session.end('busy')
    expect(rig.wait(2000).closed).toBe(false)
    expect([rig.wait(1000).closed, rig.results, rig.error]).toEqual([
      true,
      ['interrupted'],
      undefined,
    ])
  })

  test('a neighbour that has closed its half still gets its acknowledgements', () => {
    const rig = session4()
    const held = rig.host.holdAnswers()
    rig.hear(v4.segment(WHOLE, 0, 'a')).session.inputEnd()
    rig.said()
    held[0]()
    expect([rig.said(), rig.closed]).toEqual([v4.ack(WHOLE, 0, 1), true])
  })
})

describe('time', () => {
  test('keepalives go at the shorter interval, and twice that in silence ends the session', () => {
    const rig = session4({ keepalive: 4 })
    expect(rig.wait(3500).said()).toHaveLength(0)
    expect(rig.wait(500).said()).toEqual(v4.keepalive)
    expect(rig.hear(v4.keepalive).wait(8000).closed).toBe(false)
    rig.said()
    expect([rig.wait(500).said(), rig.closed]).toEqual([v4.term(0, 1), true])
    expect(rig.error).toMatch(/Nothing was heard from the neighbour for 8s/)
  })

  test('an interval of zero switches both off', () => {
    const rig = session4({ keepalive: 0 }).wait(600_000)
    expect([rig.said().length, rig.closed]).toEqual([0, false])
  })

  test('a neighbour is not blamed for silence while reading is paused', () => {
    const rig = session4({ keepalive: 1 })
    rig.host.holdAnswers()
    for (let id = 0; rig.reading; id++) rig.hear(v4.segment(WHOLE, id, 'x'))
    expect(rig.wait(10_000).closed).toBe(false)
    expect(rig.said()).toEqual(all(...Array(10).fill(v4.keepalive)))
  })

  test.each([
    ['incoming', (rig) => rig.hear(v4.segment(START, 0, 'a'))],
    ['outgoing', (rig) => rig.send('a')],
  ])('an %s transfer that stalls ends the session in spite of keepalives', (_way, begin) => {
    const rig = begin(session4())
    const chatFor = (ms) => {
      for (let passedMs = 0; passedMs < ms; passedMs += 1000) rig.hear(v4.keepalive).wait(1000)
    }
    chatFor(LIMITS.stalledTransferMs - 1000)
    expect(rig.closed).toBe(false)
    chatFor(2000)
    expect([rig.error, rig.budget.usedBytes]).toEqual([expect.stringMatching(/no progress/), 0])
  })

  test('a session that the neighbour has left behind is given up quickly', () => {
    const rig = session4().send('a')
    rig.session.probe()
    expect(rig.wait(5000).results).toEqual(['interrupted'])
  })

  test('an STCP sender keeps alive, and never expects to hear anything', () => {
    const rig = new Rig(STCP, { role: 'active' }).run().wait(60_000)
    expect([rig.said(), rig.closed]).toEqual([Buffer.alloc(16), false])
  })
})

describe('memory', () => {
  test.each([
    [1, LIMITS.unacknowledgedTransfers],
    [MiB, LIMITS.unacknowledgedBytes / MiB],
  ])('reading pauses when bundles of %i bytes pile up before the disk', (size, most) => {
    const rig = session4()
    const held = rig.host.holdAnswers()
    const bundle = Buffer.alloc(size)
    while (rig.reading) rig.hear(v4.segment(WHOLE, held.length, bundle))
    expect(held).toHaveLength(most)
    held[0]()
    expect(rig.run().reading).toBe(true)
  })

  test('reading pauses for a neighbour that never reads its acknowledgements', () => {
    const rig = session4()
    rig.blocked = true
    const burst = all(...Array(1000).fill(v4.segment(WHOLE, 0, 'x')))
    while (rig.reading && rig.host.offers < 1_000_000) rig.hear(burst)
    expect(rig.host.offers).toBeLessThan(100_000)
    rig.blocked = false
    expect(rig.run().reading).toBe(true)
  })

  test('declared lengths on every connection at once stay within one bound', () => {
    const budget = new MemoryBudget()
    const declare = (length) => v4.segment(START, 0, 'x', { items: v4.lengthItem(length) })
    const rigs = Array.from({ length: LIMITS.connections }, (_, index) =>
      session4({}, { budget }).hear(declare(index % 2 ? 2 ** 39 : LIMITS.inMemoryBundleBytes)),
    )
    expect(budget.usedBytes).toBeLessThan(100 * MiB)
    const quiet = session4({}, { budget }).hear(v4.segment(WHOLE, 0, 'still heard'))
    expect([quiet.host.texts, quiet.reading]).toEqual([['still heard'], true])
    for (const rig of rigs) rig.session.abort('unknown')
    expect(budget.usedBytes).toBe(0)
  })

  test('a bundle that lies within one read is handed over without a copy', () => {
    const rig = session4()
    const read = v4.segment(WHOLE, 0, pattern(10_000))
    rig.session.receive(read)
    expect(rig.host.received[0].bytes.buffer).toBe(read.buffer)
  })

  test('a large bundle that spans reads can be freed without harm to the next', () => {
    const rig = session4()
    for (const id of [0, 1]) {
      const message = v4.segment(WHOLE, id, pattern(100_000, id))
      rig.hear(message.subarray(0, 60_000)).hear(message.subarray(60_000))
    }
    const [first, second] = rig.host.received
    first.free()
    expect([first.bytes.length, second.bytes.equals(pattern(100_000, 1))]).toEqual([0, true])
  })

  test("a bundle's memory is freed once it is written, however early it is acknowledged", () => {
    const rig = session4({ segmentMru: 6000 })
    const [done, free] = [vi.fn(), vi.fn()]
    rig.blocked = true
    rig.session.send(frameOf(pattern(7000)), done, free)
    rig.run().hear(v4.ack(START, 0, 6000), v4.ack(END, 0, 7000))
    expect([done.mock.calls, free.mock.calls]).toEqual([[[undefined]], []])
    rig.blocked = false
    rig.run().send('another')
    expect(free).toHaveBeenCalledOnce()
  })

  test("a bundle's memory is left alone if the session ends while it is being written", () => {
    const rig = session4()
    const free = vi.fn()
    rig.blocked = true
    rig.session.send(frameOf(pattern(7000)), vi.fn(), free)
    rig.run().session.abort('unknown')
    rig.blocked = false
    expect([rig.run().closed, free.mock.calls]).toEqual([true, []])
  })
})

describe('how much a channel takes', () => {
  /** Keeps the channel full over a path of this rate and delay; gives the most that was queued. */
  function saturate(bytesPerSecond, delayMs) {
    vi.useFakeTimers({ toFake: ['performance'] })
    onTestFinished(() => void vi.useRealTimers())
    const rig = session4()
    const arrivalsMs = []
    const bundle = pattern(1000)
    let [freeMs, acked, mostQueued, ackedEarly] = [0, 0, 0, 0]
    for (let nowMs = 0; nowMs < 20_000; nowMs += 10) {
      while (arrivalsMs[acked] <= nowMs) rig.hear(v4.ack(WHOLE, acked++, 1000))
      while (rig.session.hasRoom()) {
        freeMs = Math.max(freeMs, nowMs) + 1e6 / bytesPerSecond
        arrivalsMs.push(freeMs + delayMs)
        rig.send(bundle).said()
      }
      if (nowMs <= 10_000) ackedEarly = acked
      else mostQueued = Math.max(mostQueued, arrivalsMs.length - acked)
      vi.advanceTimersByTime(10)
    }
    return {
      queuedMs: (1e6 * mostQueued) / bytesPerSecond,
      used: ((acked - ackedEarly) * 100) / bytesPerSecond,
    }
  }

  test.each([
    [10_000, 20],
    [200_000, 20],
    [200_000, 1300],
  ])('a path of %i bytes a second and %i ms is kept full, with little queued', (rate, delayMs) => {
    const { queuedMs, used } = saturate(rate, delayMs)
    expect(used).toBeGreaterThan(0.95)
    expect(queuedMs).toBeLessThan(delayMs + 1000)
  })

  test('a fast path may have a thousand bundles in flight', () => {
    const rig = session4()
    let acked = 0
    for (let round = 0; round < 6; round++) {
      while (acked < rig.results.length) rig.hear(v4.ack(WHOLE, acked++, 1000))
      while (rig.session.hasRoom()) rig.send(pattern(1000))
    }
    expect(rig.results.length - acked).toBe(1024)
  })
})

describe('TCPCLv3', () => {
  test('with no refusal negotiated, a bundle that finds no room ends the session unacknowledged', () => {
    const rig = session3()
    rig.host.refuse('no-resources', (bytes) => bytes.toString() === 'two')
    rig.hear(...['one', 'two', 'six'].map((text) => v3.segment(WHOLE, text)))
    expect([rig.said(), rig.closed]).toEqual([all(v3.ack(3), v3.shutdown), true])
  })

  test('with no refusal negotiated, a malformed bundle does not block those behind it', () => {
    const rig = session3()
    rig.host.refuse('not-acceptable', (bytes) => bytes.length === 3)
    rig.hear(v3.segment(WHOLE, 'bad'), v3.segment(WHOLE, 'good'))
    expect([rig.said(), rig.closed]).toEqual([all(v3.ack(3), v3.ack(4)), false])
  })

  test('a refusal that could mean several bundles credits none of them', () => {
    const rig = session3(0x05).send(pattern(20_000), 'two', 'six')
    rig.hear(v3.refuse(2), v3.refuse(2), v3.ack(3))
    expect([rig.results, rig.closed]).toEqual([
      ['no-resources', 'interrupted', 'interrupted'],
      true,
    ])
  })

  test('with no acknowledgements negotiated, a bundle is sent when its bytes have left', () => {
    const rig = session3(0)
    rig.blocked = true
    expect(rig.send('one').results).toEqual(['under way'])
    rig.blocked = false
    expect(rig.hear(v3.segment(WHOLE, 'in')).said()).toEqual(v3.segment(WHOLE, 'one'))
    expect(rig.results).toEqual(['sent'])
  })

  test('a LENGTH message lets a large bundle be refused at its start', () => {
    const rig = session3(0x05)
    rig.host.admission = () => ({ code: 'no-resources', message: 'Full.' })
    expect(rig.hear(v3.length(2 ** 33), v3.segment(START, 'a')).said()).toEqual(v3.refuse(2))
    expect(rig.host.admissions).toEqual([2 ** 33])
  })

  test('SHUTDOWN follows the acknowledgements, and a late bundle gets no answer at all', () => {
    const rig = session3(0x05)
    const held = rig.host.holdAnswers()
    rig.hear(v3.segment(WHOLE, 'one')).session.end('busy')
    expect(rig.hear(v3.segment(WHOLE, 'late')).said()).toHaveLength(0)
    held[0]()
    expect(rig.said()).toEqual(all(v3.ack(3), v3.shutdown))
  })

  test('an endless SDNV ends the session', () => {
    expect(session3().hear(hex('13'), Buffer.alloc(11, 0x80)).error).toMatch(/too large/)
  })
})

test('an STCP receiver with no room hangs up, which is all that it can say', () => {
  const rig = new Rig(STCP)
  rig.host.refuse('no-resources')
  expect([rig.hear(stcp('one')).said().length, rig.closed]).toEqual([0, true])
})
