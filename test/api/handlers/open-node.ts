import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { startNode } from '../../../src-main/node/start-node'
import { scratchFolder } from '../../support/folders'

export function session(more = {}) {
  const ending = new AbortController()
  return {
    kind: 'program',
    lasting: true,
    signal: ending.signal,
    end: () => ending.abort(),
    ...more,
  }
}

/** A real node in this process. With null for settings, it uses what the folder has. */
export async function openNode(settings = {}, dataDir = scratchFolder()) {
  if (settings)
    writeFileSync(
      join(dataDir, 'settings.json'),
      JSON.stringify({ nodeId: 'ipn:1.0', ...settings }),
    )
  const node = await startNode({ dataDir })
  onTestFinished(() => node.stop())
  const own = session()
  const call = (name, input = {}, caller = own) => node.api.call(name, input, caller)
  const send = async (input) =>
    (
      await call('bundles.send', {
        to: 'ipn:2.1',
        ...(input?.base64 ? {} : { text: 'x' }),
        ...input,
      })
    ).id
  const download = async (request) => {
    const { chunks, ...rest } = await node.api.download(request)
    const parts = []
    for await (const chunk of chunks) parts.push(chunk)
    return { ...rest, bytes: Buffer.concat(parts) }
  }
  return { ...node, call, send, download }
}
