import type { LinkSettings } from '../api/types'

export function blankLink(): LinkSettings {
  return {
    name: '',
    node: '',
    protocol: 'tcp',
    host: '',
    port: 4556,
    redial: '10s',
    oneWay: false,
    paused: false,
    requireTls: false,
  }
}

/** Drops what the form remembers from a protocol that is no longer the chosen one. */
export function tidyLink(link: LinkSettings): LinkSettings {
  const { host, folder, tcpVersion, requireTls, fingerprint, ...common } = link
  if (link.protocol === 'tcp') return { ...common, host, tcpVersion, requireTls, fingerprint }
  return { ...common, requireTls: false, ...(link.protocol === 'folder' ? { folder } : { host }) }
}
