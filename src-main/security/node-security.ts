import { accept } from './bpsec/accept'
import { protect } from './bpsec/protect'
import type { Keyring } from './keyring'
import type { Security } from './security'
import { signSuperseding, verifySuperseding } from './superseding-signature'

/** Keys are looked up at each use, so a change to the keyring takes effect at once. */
export function createSecurity(keyring: Keyring): Security {
  return {
    signSuperseding: (block, fields) => signSuperseding(keyring, block, fields),
    verifySuperseding: (block, fields) => verifySuperseding(keyring, block, fields),
    protect: (bundle, context) => protect(keyring, bundle, context),
    accept: (bundle, atDestination, context) => accept(keyring, bundle, atDestination, context),
  }
}
