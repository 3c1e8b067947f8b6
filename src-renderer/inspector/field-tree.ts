import type { Field } from '../api/types'

export interface FieldLine {
  /** The indexes that lead to the field, as in `1.3`. */
  readonly path: string
  readonly depth: number
  readonly field: Field
}

export function flatten(
  fields: readonly Field[],
  isOpen: (path: string) => boolean,
  parent?: FieldLine,
): FieldLine[] {
  return fields.flatMap((field, index) => {
    const path = parent ? `${parent.path}.${index}` : String(index)
    const line = { path, depth: parent ? parent.depth + 1 : 0, field }
    return [line, ...(isOpen(path) ? flatten(field.children, isOpen, line) : [])]
  })
}

export function covers({ offset, length }: Field, byte: number): boolean {
  return byte >= offset && byte < offset + length
}

/** The smallest field that a byte belongs to; of several as small, the first. */
export function lineAt(lines: readonly FieldLine[], byte: number): FieldLine | undefined {
  return lines
    .filter(({ field }) => covers(field, byte))
    .sort((a, b) => a.field.length - b.field.length)[0]
}
