import { connect, Socket, type OnReadOpts, type TcpNetConnectOpts } from 'node:net'

const SLAB_BYTES = 64 * 1024
const LEAST_READ_BYTES = 8 * 1024
/** After one large segment another is likely, and what is read with its header must be copied. */
const HEADER_READ_BYTES = 512

type Aim = () => Buffer | undefined

const aims = new WeakMap<Socket, Aim>()

/**
 * Lets the next read of a socket land where its bytes are wanted, which saves a large bundle an
 * allocation and a copy. They still come as `data` events. It does nothing to a TLS socket.
 */
export function aimReads(socket: Socket, aim: Aim): void {
  aims.set(socket, aim)
}

function withOwnBuffers(create: (onread: OnReadOpts) => Socket): Socket {
  let slab = Buffer.allocUnsafeSlow(SLAB_BYTES)
  let aimed: Buffer | undefined
  let next: Buffer = slab
  const socket: Socket = create({
    buffer: () => next,
    callback: (length) => {
      const wasAimed = aimed !== undefined
      const wantsMore = socket.push(next.subarray(0, length))
      if (!wasAimed) slab = slab.subarray(length)
      if (slab.length < LEAST_READ_BYTES) slab = Buffer.allocUnsafeSlow(SLAB_BYTES)
      // While bytes wait in the stream, the place that is wanted next is theirs.
      aimed = socket.readableLength === 0 ? aims.get(socket)?.() : undefined
      next = aimed ?? (wasAimed ? slab.subarray(0, HEADER_READ_BYTES) : slab)
      return wantsMore
    },
  })
  return socket
}

export function connectDirect(options: TcpNetConnectOpts): Socket {
  return withOwnBuffers((onread) => connect({ ...options, onread }))
}

/**
 * Node has `onread` only for sockets that a program makes itself, so the handle of an accepted one,
 * which must not have been read yet, moves to a new socket. Without such a handle nothing changes.
 */
export function adoptDirect(accepted: Socket): Socket {
  const handle: unknown = Reflect.get(accepted, '_handle')
  if (typeof handle !== 'object' || handle === null || !('useUserBuffer' in handle)) return accepted
  Reflect.set(accepted, '_handle', null)
  accepted.destroy()
  return withOwnBuffers((onread) => {
    const options = { handle, onread, allowHalfOpen: true }
    return new Socket(options)
  })
}
