import { shallowRef } from 'vue'

export interface Route {
  readonly screen: string
  /** What the screen has open: a bundle's ID, or a tab. */
  readonly id: string | undefined
  readonly query: Readonly<Record<string, string>>
}

export function parseRoute(hash: string): Route {
  const [, screen = '', id = '', query] = /^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/s.exec(hash) ?? []
  return {
    screen: screen || 'overview',
    // URLSearchParams decodes a broken escape as it stands, where decodeURIComponent would throw.
    id: new URLSearchParams(`id=${id.replace(/[+&]/g, encodeURIComponent)}`).get('id') || undefined,
    query: Object.fromEntries(new URLSearchParams(query)),
  }
}

export function hrefTo(screen: string, id?: string, query?: Record<string, string>): string {
  const path = id === undefined ? screen : `${screen}/${encodeURIComponent(id)}`
  return `#/${path}${query ? `?${new URLSearchParams(query).toString()}` : ''}`
}

export const route = shallowRef(parseRoute(''))

export function go(href: string): void {
  location.hash = href
}

/** Changes the address without adding a step for the Back button. */
export function replace(href: string): void {
  history.replaceState(null, '', href)
  route.value = parseRoute(href)
}

export function startRouter(): void {
  const read = (): void => void (route.value = parseRoute(location.hash))
  addEventListener('hashchange', read)
  read()
}
