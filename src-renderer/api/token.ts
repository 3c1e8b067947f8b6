import { ref } from 'vue'

const KEY = 'waystation.token'

export const tokenProblem = ref<'missing' | 'wrong'>()

/** Finds the token in a console address, or takes the text to be the token itself. */
export function tokenIn(text: string): string | undefined {
  return /^(?:.*#token=)?([\w.~-]+)$/.exec(text.trim())?.[1]
}

export function signIn(token: string): void {
  sessionStorage.setItem(KEY, token)
  location.reload()
}

/** This console's full address, were it on another port. */
export function addressOnPort(port: number): string {
  return `${location.protocol}//${location.hostname}:${port}/#token=${sessionStorage.getItem(KEY)}`
}

function takeFromAddress(): string | undefined {
  if (!location.hash.startsWith('#token=')) return undefined
  const token = tokenIn(location.hash)
  history.replaceState(null, '', location.pathname)
  return token
}

/** Moves the token out of the address bar, where history and screenshots would keep it. */
export function adoptToken(): string {
  const token = takeFromAddress() ?? sessionStorage.getItem(KEY)
  if (token === null) tokenProblem.value = 'missing'
  else sessionStorage.setItem(KEY, token)
  // An address pasted into an open tab changes only the hash, which loads nothing.
  addEventListener('hashchange', () => {
    const pasted = takeFromAddress()
    if (pasted !== undefined) signIn(pasted)
  })
  return token ?? ''
}
