import { createPrivateKey, createPublicKey, X509Certificate, type KeyObject } from 'node:crypto'
import { Fault, FaultError } from '../bundle/fault'

const SECTION = /-----BEGIN ([A-Z0-9 ]{1,40})-----((?:[^-]|-(?!-))*)-----END \1-----/g
const RSA_BITS = { least: 2048, most: 8192 }

interface Section {
  readonly label: string
  readonly pem: string
}

export function invalid(field: string, message: string): FaultError {
  return new FaultError(new Fault('invalid', message, field))
}

/** Wraps each section anew, since mail and chat programs indent, join and re-end lines. */
function sectionsOf(text: string, labelEnd: string): Section[] {
  return [...text.matchAll(SECTION)]
    .map(([, label = '', body = '']) => {
      const lines = body.replace(/\s/g, '').replace(/.{1,64}/g, '$&\n')
      return { label, pem: `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n` }
    })
    .filter(({ label }) => label.endsWith(labelEnd))
}

function absent(field: string, label: string): FaultError {
  const mend = `paste all of it, from -----BEGIN ${label}----- to -----END ${label}-----`
  return invalid(field, `There is no ${label.toLowerCase()} in that text: ${mend}.`)
}

/** The library's own error is a code that tells an operator nothing. */
function parsed<T>(field: string, what: string, parse: () => T): T {
  try {
    return parse()
  } catch {
    throw invalid(field, `The ${what} is damaged, or of an unknown kind: copy all of it again.`)
  }
}

/** At least one. Like the other readers here, it throws a FaultError that names the field. */
export function readCertificates(text: string, field: string): X509Certificate[] {
  const sections = sectionsOf(text, 'CERTIFICATE')
  if (sections.length === 0) throw absent(field, 'CERTIFICATE')
  return sections.map(({ pem }) =>
    parsed(field, 'certificate', () => {
      const certificate = new X509Certificate(pem)
      // A certificate parses even if its key does not.
      certificate.publicKey.export({ type: 'spki', format: 'der' })
      return certificate
    }),
  )
}

export function readPrivateKey(text: string, field: string): KeyObject {
  const [section] = sectionsOf(text, 'PRIVATE KEY')
  if (!section) throw absent(field, 'PRIVATE KEY')
  if (section.label.startsWith('ENCRYPTED') || text.includes('4,ENCRYPTED')) {
    const mend = 'unlock it first, as with openssl pkey -in locked.pem'
    throw invalid(field, `The private key is locked with a password: ${mend}.`)
  }
  return parsed(field, 'private key', () => createPrivateKey(section.pem))
}

export function readPublicKey(text: string, field: string): KeyObject {
  if (text.includes('PRIVATE KEY-----')) {
    const mend = 'paste its public key, which starts with -----BEGIN PUBLIC KEY-----'
    throw invalid(field, `That is a private key, which should never leave its node: ${mend}.`)
  }
  const [section] = [...sectionsOf(text, 'PUBLIC KEY'), ...sectionsOf(text, 'CERTIFICATE')]
  if (!section) throw absent(field, 'PUBLIC KEY')
  return parsed(field, 'public key', () => createPublicKey(section.pem))
}

export function requireRsa(key: KeyObject, field: string): KeyObject {
  const { least, most } = RSA_BITS
  const bits = key.asymmetricKeyDetails?.modulusLength ?? 0
  if (key.asymmetricKeyType === 'rsa' && bits >= least && bits <= most) return key
  const mend = "use the other node's signing key, not its TLS certificate"
  throw invalid(field, `Superseding takes an RSA key of ${least} to ${most} bits: ${mend}.`)
}

export function pemOf(key: KeyObject): string {
  return key.export({ type: key.type === 'private' ? 'pkcs8' : 'spki', format: 'pem' }).toString()
}
