import { z } from 'zod'

/** A query or command: its input is checked by the schema, and its result has this type. */
export interface Operation<Schema extends z.ZodType, Result> {
  readonly kind: 'query' | 'command'
  readonly input: Schema
  /** Never set: it only carries the type. */
  readonly result?: Result
}

function operation<Result>(kind: 'query' | 'command') {
  return <Shape extends z.core.$ZodLooseShape>(
    shape: Shape,
  ): Operation<z.ZodObject<Shape, z.core.$strict>, Result> => ({
    kind,
    input: z.strictObject(shape),
  })
}

export const query = <Result>() => operation<Result>('query')
export const command = <Result = null>() => operation<Result>('command')

export type { Severity } from '../../bundle/severity'
