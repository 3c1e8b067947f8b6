import { parseDuration } from '../bundle/duration'
import { Fault } from '../bundle/fault'
import { LIMITS } from '../bundle/limits'
import type { SupersedingRule } from '../bundle/superseding'
import { parseUint } from '../bundle/uint'

function invalid(text: string, mend: string): Fault {
  const message = `"${text.slice(0, 60)}" is not a superseding rule: ${mend}.`
  return new Fault('invalid', message, 'supersede')
}

function parseVector(text: string, parts: string[]): SupersedingRule | Fault {
  const [own = '', watermark = '0', list = ''] = parts
  const listed = list === '' ? [] : list.split(',')
  const sequence = parseUint(own)
  const obsoletesUpTo = parseUint(watermark)
  const obsoletes = listed.map(parseUint).filter((number) => number !== undefined)
  const readable = parts.length <= 3 && obsoletes.length === listed.length
  if (sequence === undefined || obsoletesUpTo === undefined || !readable) {
    return invalid(text, 'write vector:SEQUENCE:UP_TO:A,B, as in vector:9:4:6,7')
  }
  if (obsoletes.length > LIMITS.supersedingListLength) {
    return invalid(text, `list at most ${LIMITS.supersedingListLength} numbers`)
  }
  return [obsoletesUpTo, ...obsoletes].every((number) => number < sequence)
    ? { type: 'vector', sequence, obsoletesUpTo, obsoletes }
    : invalid(text, "every number it obsoletes must be below the bundle's own")
}

/** Reads `keep:5`, `window:10m` and `vector:9:4:6,7`. */
export function parseSupersedingRule(text: string): SupersedingRule | Fault {
  const [type, ...parts] = text.trim().toLowerCase().split(':')
  const argument = parts.join(':')
  if (type === 'vector') return parseVector(text, parts)
  if (type === 'keep') {
    const count = parseUint(argument)
    if (count !== undefined) return { type, count }
  }
  if (type === 'window') {
    const ms = parseDuration(argument)
    if (!(ms instanceof Fault)) return { type, seconds: Math.ceil(ms / 1000) }
  }
  return invalid(text, 'write keep:5, window:10m or vector:9:4:6,7')
}

export function formatSupersedingRule(rule: SupersedingRule): string {
  if (rule.type === 'keep') return `keep:${rule.count}`
  if (rule.type === 'window') return `window:${rule.seconds}s`
  const list = rule.obsoletes.length > 0 ? `:${rule.obsoletes.join(',')}` : ''
  return `vector:${rule.sequence}:${rule.obsoletesUpTo}${list}`
}
