import { describe, expect, test } from 'vitest'
import {
  chunksOfFrame,
  frameLength,
  readPayload,
  slicePayload,
} from '../../src-main/bundle/payload'
import { streamed } from '../support/bundles'

describe.each([
  ['in memory', (bytes) => bytes],
  ['on disk', streamed],
])('a payload %s', (_, held) => {
  test('is never read beyond the end of a slice of a slice', async () => {
    const slice = slicePayload(slicePayload(held(Buffer.from('0123456789')), 2, 7), 1, 4)
    expect(String(await readPayload(slice, 1, 100))).toBe('456')
    expect(await readPayload(slice, 4, 1)).toHaveLength(0)
  })

  test('goes out between its head and tail, in pieces of at most 1 MiB', async () => {
    const content = Buffer.alloc(2_500_000, 'pattern')
    const frame = { head: Buffer.from('<'), payload: held(content), tail: Buffer.from('>') }
    const chunks = []
    for await (const chunk of chunksOfFrame(frame)) chunks.push(chunk)
    expect(Buffer.concat(chunks).equals(Buffer.concat([frame.head, content, frame.tail]))).toBe(
      true,
    )
    expect(Math.max(...chunks.map((chunk) => chunk.length))).toBeLessThanOrEqual(2 ** 20)
    expect(frameLength(frame)).toBe(2_500_002)
  })
})
