import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { BlockFlag, DTN_EPOCH_MS } from '../../src-main/bundle/bundle'
import { SUPERSEDING_BLOCK } from '../../src-main/bundle/private-types'
import { encodeSuperseding } from '../../src-main/formats/superseding-block'
import { bundleBytes } from '../support/bundles'

// A generator and a sink that speak just enough TCPCLv4 (RFC 9174) to cost little themselves.
const CONTACT_HEADER_BYTES = 6
const [SEGMENT, ACK, REFUSE, KEEPALIVE, TERM, INIT] = [1, 2, 3, 4, 5, 7]
const [END, START] = [1, 2]
const ACK_BYTES = 18
const WINDOW = 500

function greeting(nodeId) {
  const init = Buffer.alloc(25 + nodeId.length)
  init[0] = INIT
  init.writeBigUInt64BE(1n << 20n, 3)
  init.writeBigUInt64BE(1n << 30n, 11)
  init.writeUInt16BE(nodeId.length, 19)
  init.write(nodeId, 21)
  return Buffer.concat([Buffer.from('dtn!\x04\x00', 'latin1'), init])
}

/** The length of the message at this offset, or Infinity if too little of it is here to tell. */
function messageLength(bytes, at) {
  const left = bytes.length - at
  const number = (offset, size) =>
    offset + size <= left ? bytes.readUIntBE(at + offset, size) : Infinity
  if (bytes[at] === INIT) return 25 + number(19, 2) + number(21 + number(19, 2), 4)
  if (bytes[at] !== SEGMENT)
    return { [ACK]: ACK_BYTES, [REFUSE]: 10, [KEEPALIVE]: 1, [TERM]: 3 }[bytes[at]]
  const lengthAt = bytes[at + 1] & START ? 14 + number(10, 4) : 10
  return lengthAt + 8 + number(lengthAt + 2, 6)
}

function readMessages(socket, onMessage, afterRead) {
  let rest = Buffer.alloc(0)
  let skip = CONTACT_HEADER_BYTES
  socket.setNoDelay().on('data', (chunk) => {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk
    let at = skip
    for (
      let length;
      at < bytes.length && at + (length = messageLength(bytes, at)) <= bytes.length;
      at += length
    ) {
      onMessage(bytes, at, length)
    }
    skip = Math.max(0, at - bytes.length)
    rest = bytes.subarray(at)
    afterRead()
  })
}

let sequence = 0

/** Sends `count` bundles, or until `stop()` says so, and gives how many were acknowledged. */
export async function generate(
  port,
  {
    count = Infinity,
    payloadBytes = 1000,
    fields = () => ({}),
    stop = () => false,
    perSecond = Infinity,
  },
) {
  const socket = connect(port, '127.0.0.1')
  const payload = Buffer.alloc(payloadBytes, 'waystation')
  const startMs = performance.now()
  let [sent, acknowledged] = [0, 0]
  let ready = false
  const fill = () => {
    const due = Math.min(count, 1 + ((performance.now() - startMs) / 1000) * perSecond)
    const parts = []
    for (; ready && sent < due && sent - acknowledged < WINDOW && !stop(); sent++) {
      const common = { source: 'ipn:1.1', destination: 'ipn:30.1', lifetimeMs: 86_400_000, payload }
      const bundle = bundleBytes('bpv7', {
        ...common,
        creationTime: Date.now() - DTN_EPOCH_MS,
        sequence: sequence++,
        ...fields(sent),
      })
      const header = Buffer.allocUnsafe(22).fill(0)
      header.writeUInt16BE((SEGMENT << 8) | START | END)
      header.writeUInt32BE(sent, 6)
      header.writeUInt32BE(bundle.length, 18)
      parts.push(header, bundle)
    }
    if (parts.length > 0) socket.write(Buffer.concat(parts))
    if (ready && acknowledged === sent && (sent >= count || stop())) socket.destroy()
  }
  const onMessage = (bytes, at) => {
    if (bytes[at] === INIT) ready = true
    else if (bytes[at] === ACK) acknowledged++
    else if (bytes[at] !== KEEPALIVE)
      socket.destroy(new Error(`The node answered with message type ${bytes[at]}.`))
  }
  readMessages(socket, onMessage, fill)
  socket.write(greeting('ipn:1.0'))
  const pacer = setInterval(fill, 10)
  await once(socket, 'close').finally(() => clearInterval(pacer))
  return acknowledged
}

/** Node `ipn:30.0`: acknowledges and counts. */
export async function startSink(port) {
  const sockets = []
  const sink = {
    bundles: 0,
    close: () => [server, ...sockets].forEach((it) => (it.destroy ?? it.close).call(it)),
  }
  const server = createServer((socket) => {
    const acks = []
    let transferBytes = 0
    const onMessage = (bytes, at, length) => {
      if (bytes[at] !== SEGMENT) return
      const starts = bytes[at + 1] & START
      transferBytes =
        (starts ? 0 : transferBytes) + length - (starts ? 22 + bytes.readUInt32BE(at + 10) : 18)
      const ack = Buffer.allocUnsafe(ACK_BYTES).fill(0)
      bytes.copy(ack, 0, at, at + 10)
      ack[0] = ACK
      ack.writeUInt32BE(transferBytes, 14)
      acks.push(ack)
      if (bytes[at + 1] & END) sink.bundles++
    }
    readMessages(
      socket,
      onMessage,
      () => acks.length > 0 && socket.write(Buffer.concat(acks.splice(0))),
    )
    socket.on('error', (error) => error.code === 'ECONNRESET' || console.error(error))
    socket.write(greeting('ipn:30.0'))
    sockets.push(socket)
  })
  await once(server.listen(port, '127.0.0.1'), 'listening')
  return sink
}

export function keepNewest(count, cookie) {
  const data = encodeSuperseding({ rule: { type: 'keep', count }, cookie, signature: undefined })
  return { blocks: [{ type: SUPERSEDING_BLOCK, flags: BlockFlag.replicate, data }] }
}
