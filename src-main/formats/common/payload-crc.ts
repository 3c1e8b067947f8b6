import { chunksOf, type Eventually, type Payload } from '../../bundle/payload'
import type { Crc } from '../wire/crc'

async function updateStreamed(crc: Crc, initial: number, payload: Payload): Promise<number> {
  let sum = initial
  for await (const chunk of chunksOf(payload)) sum = crc.update(sum, chunk, 0, chunk.length)
  return sum
}

export function updateOverPayload(crc: Crc, sum: number, payload: Payload): Eventually<number> {
  return payload instanceof Uint8Array
    ? crc.update(sum, payload, 0, payload.length)
    : updateStreamed(crc, sum, payload)
}
