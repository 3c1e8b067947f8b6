import { BundleFlag } from '../../bundle/bundle'
import { Fault } from '../../bundle/fault'
import { parseId } from '../../bundle/identity'
import { parseUint, type Uint } from '../../bundle/uint'
import { FORMATS } from '../../formats'
import type { ReceiveRule, SendRule } from '../../settings/schema'
import { parseSupersedingRule } from '../../settings/superseding-rule'
import type { Header, SupersedingNote } from '../../store/metadata'
import { has, type Held } from '../held'
import type { Member } from './stream'

/** §4.3: the same source, destination, flags and cookie. */
export function streamKey({ source, destination }: Header, note: SupersedingNote): string {
  return `${source}\0${destination}\0${note.rule.type}\0${note.signature}\0${note.cookie ?? ''}`
}

export function memberOf(held: Held, { rule }: SupersedingNote): Member<Held> {
  const { creationTime = 0, sequence = 0 } = parseId(held.id) ?? {}
  return {
    item: held,
    rule,
    createdMs: Number(creationTime) * FORMATS[held.header.format].abilities.timeUnitMs,
    sequence: rule.type === 'vector' ? rule.sequence : sequence,
    serial: held.serial,
    fragment: has(held.header, BundleFlag.fragment),
    sizeBytes: held.sizeBytes,
  }
}

export function honours(action: ReceiveRule['action'] | undefined, note: SupersedingNote): boolean {
  if (action === 'ignore' || note.signature === 'invalid') return false
  return action !== 'require-signature' || note.signature === 'valid'
}

export function cookieOf(cookie: number | string | undefined): Uint | undefined {
  return typeof cookie === 'string' ? parseUint(cookie) : cookie
}

export function noteOfRule({ supersede, cookie, sign }: SendRule): SupersedingNote {
  const rule = parseSupersedingRule(supersede)
  if (rule instanceof Fault) throw new Error(`Settings hold an unchecked rule: ${rule.message}`)
  return { rule, cookie: cookieOf(cookie), signature: sign ? 'valid' : 'none' }
}
