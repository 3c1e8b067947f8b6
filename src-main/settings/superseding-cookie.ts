import { parseUint, type Uint } from '../bundle/uint'

/** JSON cannot hold an integer above 2^53, so settings and the API also take one as text. */
export function cookieOf(cookie: number | string | undefined): Uint | undefined {
  return typeof cookie === 'string' ? parseUint(cookie) : cookie
}
