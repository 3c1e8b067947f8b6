import type { SendFailure } from '../channel'

const UNEXPLAINED: SendFailure = {
  code: 'retransmit',
  message: 'The neighbour refused the bundle and gave no reason.',
}

/** By reason code: RFC 9174 §5.2.4. RFC 7242 §5.4 has the first four. */
const FAILURES: readonly SendFailure[] = [
  UNEXPLAINED,
  { code: 'completed', message: 'The neighbour already has the bundle.' },
  { code: 'no-resources', message: 'The neighbour has no room for the bundle.' },
  { code: 'retransmit', message: 'The neighbour asked for the bundle to be sent again.' },
  { code: 'not-acceptable', message: 'The neighbour does not accept the bundle.' },
  { code: 'not-acceptable', message: 'The neighbour could not read a transfer extension.' },
  { code: 'interrupted', message: 'The neighbour is ending the session.' },
]

export const REFUSAL_CODES = {
  completed: 1,
  'no-resources': 2,
  retransmit: 3,
  'not-acceptable': 4,
  'extension-failure': 5,
  terminating: 6,
} as const

export function failureOf(reasonCode: number): SendFailure {
  return FAILURES[reasonCode] ?? UNEXPLAINED
}
