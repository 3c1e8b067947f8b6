import { Reason } from '../../bundle/admin-record'

/** Ends the checking of a bundle, with one of the reason codes of RFC 9172 §7.1. */
export class SecurityRejection extends Error {
  constructor(
    readonly reason: number,
    message: string,
  ) {
    super(message)
  }
}

/** `problem` finishes the sentence "A security block ...". */
export function notUnderstood(problem: string): SecurityRejection {
  const mend = 'its sender must use BIB-HMAC-SHA2 or BCB-AES-GCM as RFC 9173 defines them'
  return new SecurityRejection(Reason.unknownSecurity, `A security block ${problem}: ${mend}.`)
}

export function conflicting(problem: string): SecurityRejection {
  const cause = `A security block ${problem}, which RFC 9172 forbids`
  return new SecurityRejection(
    Reason.conflictingSecurity,
    `${cause}: check the nodes that it came through.`,
  )
}
