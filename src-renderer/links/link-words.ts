import type { LinkRow } from '../api/types'

export const LINK_STATES: Readonly<Record<LinkRow['state'], string>> = {
  up: 'Up',
  connecting: 'Connecting',
  down: 'Down',
  waiting: 'Waiting',
  closed: 'Out of contact',
  paused: 'Paused',
}

export const PROTOCOLS: Readonly<Record<LinkRow['protocol'], string>> = {
  tcp: 'TCP',
  udp: 'UDP',
  stcp: 'STCP',
  folder: 'Folder',
}

const PLAIN_STREAM =
  'does not prove who is at the other end: anyone on the path can read, change or forge bundles and custody signals.'

/** What a link cannot promise without TLS. */
export const UNAUTHENTICATED: Readonly<Record<LinkRow['protocol'], string>> = {
  tcp: `Plain TCP ${PLAIN_STREAM}`,
  stcp: `STCP confirms nothing, and ${PLAIN_STREAM}`,
  udp: 'UDP does not confirm arrival, and anyone who can reach the port can forge a sender. Ask for custody, and sign with BPSec.',
  folder: 'Whoever holds the medium can read, change or add bundles. Sign or encrypt with BPSec.',
}
