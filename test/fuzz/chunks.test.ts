import { strict as assert } from 'node:assert'
import { crc32 } from 'node:zlib'
import { FORMAT_NAMES } from '../../src-main/bundle/bundle'
import { FORMATS } from '../../src-main/formats'
import { TCPCL_V4 } from '../../src-main/links/codecs/tcpcl-v4'
import { foreign } from '../agent/arrivals'
import { pattern } from '../links/support/host'
import { chunks, v4, WHOLE } from '../links/support/messages'
import { established } from '../links/support/rig'
import { Network } from '../simulation/network'
import { fuzz } from './harness'

const PAYLOAD = pattern(30)

const SEEDS = FORMAT_NAMES.map((format) => {
  const { head, tail } = FORMATS[format].encode(foreign(format, { payload: PAYLOAD }).bundle)
  const offer = chunks.offer('in', '1.0', head)
  const messages = [
    ['offer', 1, 30, offer],
    ['chunk', 1, 0, PAYLOAD.subarray(0, 10)],
    ['pause', 0, 0, 'in'],
    ['have', 0, 2000, 'out'],
    ['offer', 2, 30, offer],
    ['chunk', 2, 5, PAYLOAD.subarray(5)],
    ['end', 2, 30, chunks.ending(crc32(PAYLOAD), tail)],
    ['holding', 0, 0, 'out'],
    ['cancel', 0, 0, 'in'],
  ]
  const answers = [v4.ack(WHOLE, 1, 1024), v4.refuse(3, 2)]
  return Buffer.concat([...messages.map((it, id) => chunks.message(id, ...it)), ...answers])
})

/** Whatever comes in, the agent makes no mistake, the send is answered, and no memory is kept. */
async function converse(input) {
  const network = new Network()
  const node = await network.node(1, { storage: { quotaBytes: 1_000_000 } })
  const rig = established(TCPCL_V4, chunks.init('ipn:2.0'), { node })
  let answers = 0
  const frame = { head: pattern(9), payload: pattern(3000), tail: pattern(1) }
  const attempt = { name: 'out', round: '1', urgency: 0, chunks: true, progressed() {} }
  rig.session.send(frame, () => answers++, undefined, attempt)
  const step = 16 + (input.length >> 2)
  for (let at = 0; at < input.length; at += step) {
    await network.run(10)
    rig.hear(input.subarray(at, at + step))
  }
  rig.session.inputEnd()
  await network.run(200)
  assert(rig.wait(4000).closed)
  assert.deepEqual([network.failures, answers, rig.budget.usedBytes], [[], 1, 0])
  assert(node.partials.list().every(({ state }) => state === 'interrupted'))
}

fuzz('the chunk protocol', SEEDS, converse, 3000)
