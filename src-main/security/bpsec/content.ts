import { chunksOf, type Eventually, type Payload, type Spool } from '../../bundle/payload'

/** Bytes too many to hold, which can be gone through any number of times. */
export interface StreamedContent {
  readonly length: number
  chunks(): AsyncIterable<Uint8Array>
}

/** The block-type-specific data of a security target. */
export type Content = Uint8Array | StreamedContent

export function contentOf(payload: Payload): Content {
  if (payload instanceof Uint8Array) return payload
  return { length: payload.length, chunks: () => chunksOf(payload) }
}

async function each(stream: StreamedContent, take: (chunk: Uint8Array) => unknown): Promise<void> {
  for await (const chunk of stream.chunks()) await take(chunk)
}

/** Passes all of the bytes through a hash or a cipher, and drops whatever comes out. */
export function feed(
  content: Content,
  sink: { update(chunk: Uint8Array): unknown },
): Eventually<unknown> {
  if (content instanceof Uint8Array) return sink.update(content)
  return each(content, (chunk) => sink.update(chunk))
}

/** Content as a bundle's payload. Only a stream takes a spool. */
export function keep(content: Content, spool: () => Spool): Eventually<Payload> {
  if (content instanceof Uint8Array) return content
  const file = spool()
  return each(content, (chunk) => file.write(chunk)).then(() => file.finish())
}
