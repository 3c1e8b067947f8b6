import { createSocket, type Socket } from 'node:dgram'
import { once } from 'node:events'

const LOOPBACK = '127.0.0.1'
const RECEIVE_BUFFER_BYTES = 2 * 1024 * 1024

export interface LossyHopOptions {
  /** The UDP ports that the two nodes listen on. */
  readonly ports: readonly [number, number]
  /** Asked once for each datagram, in either direction. */
  readonly loses: () => boolean
  readonly onError: (error: Error) => void
}

export interface LossyHop {
  /** Where the first node sends to reach the second, and where the second sends to answer. */
  readonly ports: readonly [number, number]
  close(): Promise<void>
}

async function bound(onError: (error: Error) => void): Promise<Socket> {
  const socket = createSocket({ type: 'udp4', recvBufferSize: RECEIVE_BUFFER_BYTES })
  await once(socket.bind(0, LOOPBACK), 'listening')
  return socket.on('error', onError)
}

/** A bad radio between two nodes on loopback: it passes datagrams both ways, and drops some. */
export async function openLossyHop({ ports, loses, onError }: LossyHopOptions): Promise<LossyHop> {
  const first = await bound(onError)
  const second = await bound(onError)

  // A datagram leaves by the socket that its receiver sends to, so it comes from the link's address.
  function pass(from: Socket, by: Socket, port: number): void {
    from.on('message', (datagram) => {
      if (!loses()) by.send(datagram, port, LOOPBACK)
    })
  }
  pass(first, second, ports[1])
  pass(second, first, ports[0])

  return {
    ports: [first.address().port, second.address().port],
    async close() {
      await Promise.all([first, second].map((socket) => once(socket.close(), 'close')))
    },
  }
}
