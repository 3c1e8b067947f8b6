import { createHash, timingSafeEqual } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { Fault } from '../../bundle/fault'
import type { Session } from '../node-api'

/** Any port, since an SSH tunnel may use another than ours. */
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i
const TOKEN_PROTOCOL = 'token.'

export const WRONG_TOKEN = new Fault(
  'forbidden',
  'The token is missing or wrong. Use the one in api.json in the data folder, or open the ' +
    'address that "waystation console" prints.',
)

/** Turns away other sites' pages, also those whose name has been pointed at this machine. */
export function checkSite({ headers: { host = '', origin } }: IncomingMessage): Fault | undefined {
  if (!LOOPBACK_HOST.test(host)) {
    const mend = 'reach it as 127.0.0.1 or localhost, through an SSH tunnel if it is remote'
    return new Fault('forbidden', `The node does not answer to this host name: ${mend}.`)
  }
  if (origin !== undefined && origin.toLowerCase() !== `http://${host.toLowerCase()}`) {
    return new Fault('forbidden', "Only the node's own console may call it from a web page.")
  }
  return undefined
}

export function bearerToken({ headers }: IncomingMessage): string | undefined {
  return /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1]
}

/** A browser cannot put a header on a WebSocket, so it offers the token as a subprotocol. */
export function protocolToken({ headers }: IncomingMessage): string | undefined {
  return headers['sec-websocket-protocol']
    ?.split(',')
    .map((protocol) => protocol.trim())
    .find((protocol) => protocol.startsWith(TOKEN_PROTOCOL))
    ?.slice(TOKEN_PROTOCOL.length)
}

/** Compares digests, so that the time taken tells nothing of the token or its length. */
export function isToken(given: string | undefined, token: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest()
  return given !== undefined && timingSafeEqual(digest(given), digest(token))
}

/** A page cannot leave these two headers out. Node's own fetch sends only `sec-fetch-mode`. */
export function sessionKind({ headers }: IncomingMessage): Session['kind'] {
  return headers.origin === undefined && headers['sec-fetch-site'] === undefined
    ? 'program'
    : 'page'
}
