import type { Socket } from 'node:net'
import { connect, createServer, type TLSSocket } from 'node:tls'
import { fingerprintOf, nodeIdsOf } from './certificate'
import type { TlsIdentity } from '../contract'
import type { PeerCertificate } from './trust'

interface Secured {
  readonly socket: TLSSocket
  readonly credentials: PeerCertificate | undefined
}

function credentialsOf(socket: TLSSocket, identity: TlsIdentity): PeerCertificate | undefined {
  const certificate = socket.getPeerX509Certificate()
  return (
    certificate && {
      fingerprint: fingerprintOf(certificate),
      nodeIds: nodeIdsOf(certificate),
      vouchedFor: identity.authorities.length > 0 && socket.authorized,
    }
  )
}

/**
 * RFC 9174 §4.4.3. The handshake takes any certificate: it is judged once SESS_INIT has given the
 * node ID, and an unpaired one has to be seen to be paired.
 */
export async function startTls(
  plain: Socket,
  role: 'active' | 'passive',
  identity: TlsIdentity,
): Promise<Secured> {
  const options = {
    cert: identity.certificate,
    key: identity.privateKey,
    ca: [...identity.authorities],
    minVersion: 'TLSv1.3' as const,
    rejectUnauthorized: false,
  }
  const socket = await new Promise<TLSSocket>((resolve, reject) => {
    plain.once('close', () => reject(new Error('the connection closed')))
    if (role === 'active') {
      const client = connect({ ...options, socket: plain, checkServerIdentity: () => undefined })
      client.once('secureConnect', () => resolve(client)).on('error', reject)
    } else {
      // Only a server object reports whether a client's chain was verified.
      createServer({ ...options, requestCert: true })
        .once('secureConnection', (server: TLSSocket) => resolve(server.on('error', reject)))
        .once('tlsClientError', reject)
        .emit('connection', plain)
    }
  })
  return { socket, credentials: credentialsOf(socket, identity) }
}
