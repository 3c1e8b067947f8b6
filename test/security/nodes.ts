import { orThrow } from '../../src-main/bundle/fault'
import { openKeyring } from '../../src-main/security/keyring'
import { createSecurity } from '../../src-main/security/node-security'
import { securityRuleSchema } from '../../src-main/settings/schema'
import { bytesOf, makeBundle, readBundle, streamed } from '../support/bundles'
import { memoryKeyFiles } from '../support/memory-key-files'

/** Every node here holds these, and no key named `absent`. The last four are RFC 9173's. */
export const KEYS = {
  a: 'a1b2'.repeat(16),
  copyOfA: 'a1b2'.repeat(16),
  b: 'c3d4'.repeat(16),
  bits192: 'e5f6'.repeat(12),
  bits384: '0718'.repeat(24),
  bits512: '293a'.repeat(32),
  hmac: '1a2b'.repeat(8),
  wrapping: '6162636465666768696a6b6c6d6e6f70',
  aes128: '71776572747975696f70617364666768',
  aes256: '71776572747975696f70617364666768'.repeat(2),
}

export const keyBytes = (name) => Buffer.from(KEYS[name], 'hex')

const keyring = await openKeyring(memoryKeyFiles())
for (const [name, hex] of Object.entries(KEYS)) await keyring.addShared(name, { hex })
const security = createSecurity(keyring)

function memorySpool() {
  const writes = []
  return {
    writes,
    write: async (bytes) => void writes.push(Buffer.from(bytes)),
    finish: async () => streamed(Buffer.concat(writes)),
  }
}

/** A node's BPSec under some rules, each as in the settings or as `'action key'`. */
export function nodeWith(...given) {
  const rules = given.map((rule) => {
    const [action, key] = String(rule).split(' ')
    return securityRuleSchema.parse(typeof rule === 'string' ? { action, key } : rule)
  })
  const spools = []
  const spool = () => spools[spools.push(memorySpool()) - 1]
  const context = { nodeId: 'ipn:10.0', rules, spool }
  return {
    spools,
    protect: (bundle) => security.protect(bundle, context),
    deliver: (bundle) => security.accept(bundle, true, context),
    relay: (bundle) => security.accept(bundle, false, context),
  }
}

export const overWire = (bundle) => readBundle(bytesOf(bundle))

/** A bundle as it arrives from a source with these rules. */
export function sentWith(rules, fields = {}) {
  return overWire(orThrow(nodeWith(...rules).protect(makeBundle('bpv7', fields))))
}

/** The payload as text, or the reason code of a failure. */
export const outcome = (result) => result.reason ?? Buffer.from(result.payload).toString()

export const flipped = (bytes, at = 0) =>
  bytes.map((byte, index) => (index === at ? byte ^ 1 : byte))

export const securityBlocks = ({ blocks }) =>
  blocks.filter(({ role }) => role === 'integrity' || role === 'confidentiality')
