import { parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser'
import { isDeepStrictEqual } from 'node:util'
import { Fault, FaultError } from '../../bundle/fault'
import {
  choicesOf,
  fieldName,
  keysOf,
  outlineOf,
  partOf,
  type Outline,
} from '../../settings/issues'
import { parseSettings } from '../../settings/parse'
import { settingsSchema, type Settings } from '../../settings/schema'

const SYNTAX_MENDS: Partial<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  InvalidSymbol: 'put names and text in straight double quotes, as in "nodeId": "ipn:10.0"',
  PropertyNameExpected: 'a name in double quotes is missing',
  ValueExpected: 'a value is missing',
  ColonExpected: 'put a colon after the name',
  CommaExpected: 'a comma is missing before this',
  CloseBraceExpected: 'a closing } is missing',
  CloseBracketExpected: 'a closing ] is missing',
  EndOfFileExpected: 'remove what follows the closing }',
  UnexpectedEndOfString: 'a closing double quote is missing',
  InvalidEscapeCharacter: 'write each backslash twice, or use / in a path',
  InvalidUnicode: 'write each backslash twice, or use / in a path',
}

function spelling(given: string, known: readonly string[]): string {
  return known.find((word) => word.toLowerCase() === given.trim().toLowerCase()) ?? given
}

class SettingsText {
  /** Where each field starts in the text. */
  private readonly offsets = new Map<string, number>()

  constructor(
    private readonly file: string,
    private readonly text: string,
  ) {}

  read(): Settings {
    const errors: ParseError[] = []
    const tree = parseTree(this.text, errors, { allowTrailingComma: true })
    const [error] = errors
    if (error && (tree || this.text.trim() !== '')) {
      const mend = SYNTAX_MENDS[printParseErrorCode(error.error)] ?? 'mend the JSON here'
      throw this.error(`${mend}.`, error.offset)
    }
    if (tree?.type !== 'object') {
      throw this.error('there are no settings: write at least { "nodeId": "ipn:10.0" }.', 0)
    }
    const settings = parseSettings(this.valueOf(tree, outlineOf(settingsSchema), []))
    if (!(settings instanceof Fault)) return settings
    const { message, field = '' } = settings
    const offset = this.offsets.get(field) ?? this.offsets.get(field.replace(/\.?[^.]*$/, ''))
    throw this.error(message, offset ?? 0, field)
  }

  /** The plain value, with keys and choices in the letter case that the schema has. */
  private valueOf(node: Node, outline: Outline, path: (string | number)[]): unknown {
    this.offsets.set(fieldName(path), node.offset)
    if (node.type === 'object') return this.objectOf(node, outline, path)
    if (node.type === 'array') {
      return node.children?.map((item, at) =>
        this.valueOf(item, partOf(outline, at), [...path, at]),
      )
    }
    return typeof node.value === 'string' ? spelling(node.value, choicesOf(outline)) : node.value
  }

  private objectOf(node: Node, outline: Outline, path: (string | number)[]): unknown {
    const entries = new Map<string, unknown>()
    for (const { children: [name, value] = [], offset } of node.children ?? []) {
      const key = spelling(String(name?.value), keysOf(outline))
      if (entries.has(key)) {
        const field = fieldName([...path, key])
        throw this.error(`${field} is given twice: remove one, or join them.`, offset, field)
      }
      entries.set(key, value && this.valueOf(value, partOf(outline, key), [...path, key]))
    }
    return Object.fromEntries(entries)
  }

  private error(words: string, offset: number, field?: string): FaultError {
    const line = this.text.slice(0, offset).split(/\r\n?|\n/).length
    return new FaultError(new Fault('invalid', `${this.file}, line ${line}: ${words}`, field))
  }
}

/** Reads JSON that may have comments and trailing commas. Throws a FaultError with the line. */
export function readSettings(file: string, text: string): Settings {
  try {
    return new SettingsText(file, text).read()
  } catch (error) {
    if (!(error instanceof RangeError)) throw error
    throw new FaultError(new Fault('invalid', `${file} is nested too deeply: mend its brackets.`))
  }
}

function withoutUnsetFlags(value: unknown, outline: Outline): unknown {
  if (Array.isArray(value)) return value.map((item) => withoutUnsetFlags(item, partOf(outline, 0)))
  if (typeof value !== 'object' || value === null) {
    return value === false && typeof outline === 'object' && outline.default === false
      ? undefined
      : value
  }
  return Object.fromEntries(
    Object.entries(value).map(([key, part]) => [
      key,
      withoutUnsetFlags(part, partOf(outline, key)),
    ]),
  )
}

/** Leaves out the sections and flags that are at their defaults. */
export function formatSettings(settings: Settings): string {
  const { nodeId } = settings
  const defaults = new Map(Object.entries(settingsSchema.parse({ nodeId })))
  const changed = Object.entries(settings).filter(
    ([key, value]) => !isDeepStrictEqual(value, defaults.get(key)),
  )
  const shown = { nodeId, ...Object.fromEntries(changed) }
  return `${JSON.stringify(withoutUnsetFlags(shown, outlineOf(settingsSchema)), undefined, 2)}\n`
}
