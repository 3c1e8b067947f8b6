import { createHash, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createReadStream, createWriteStream, readdirSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { setTimeout } from 'node:timers/promises'
import { link, listener, spawnCli } from '../support/node-process'
import { MB, report, withNode } from './measure'

const MiB = 2 ** 20
const GiB = 2 ** 30
const CUT_EVERY_MS = 3000
const CUT_LINK_BYTES_PER_SECOND = 40 * MB

async function digestOf(path) {
  const hash = createHash('sha256')
  await pipeline(createReadStream(path), hash)
  return hash.digest('hex')
}

function* noise(sizeBytes) {
  for (let written = 0; written < sizeBytes; written += MiB) yield randomBytes(MiB)
}

async function command(node, ...args) {
  const { code, stderr } = await spawnCli([...args, '--data', node.dataDir]).done
  if (code !== 0) throw new Error(stderr)
}

/** Sends a file with the command line, to a port that `reach` gives, and checks what arrives. */
function cross(sizeBytes, reach, conclude) {
  return withNode({ nodeId: 'ipn:2.0', listeners: [listener()] }, async (far) => {
    const links = [link('far', 'ipn:2.0', await reach(await far.port()))]
    await withNode({ nodeId: 'ipn:1.0', links }, async (near) => {
      const [file, inbox] = [join(near.folder, 'noise.bin'), join(far.folder, 'inbox')]
      await pipeline(noise(sizeBytes), createWriteStream(file))
      const startMs = performance.now()
      await command(near, 'send', '--to', 'ipn:2.1', file)
      await command(
        far,
        'recv',
        '--endpoint',
        'ipn:2.1',
        '--count',
        1,
        '--timeout',
        '10m',
        '--out',
        inbox,
      )
      const seconds = (performance.now() - startMs) / 1000
      const arrived = join(
        inbox,
        readdirSync(inbox).find((name) => name.endsWith('.bin')),
      )
      if ((await digestOf(arrived)) !== (await digestOf(file)))
        throw new Error('The file changed on its way.')
      conclude({ near, far, seconds })
    })
  })
}

export function file() {
  return cross(
    2 * GiB,
    (port) => port,
    ({ near, far, seconds }) => {
      report('2 GiB from send to recv', seconds, 's')
      report('  peak memory of the sending node', near.peakMemoryBytes() / MB, 'MB', {
        atMost: 250,
      })
      report('  peak memory of the receiving node', far.peakMemoryBytes() / MB, 'MB', {
        atMost: 250,
      })
    },
  )
}

/** Through a proxy of limited speed that resets its connection every few seconds. */
export async function cuts() {
  let [takenBytes, cutCount] = [0, 0]
  const proxy = createServer()
  const reach = async (port) => {
    proxy.on('connection', async (caller) => {
      const callee = connect(port, '127.0.0.1')
      const startMs = performance.now()
      let bytes = 0
      caller.on('data', async (chunk) => {
        takenBytes += chunk.length
        callee.write(chunk)
        const aheadMs =
          startMs + (1000 * (bytes += chunk.length)) / CUT_LINK_BYTES_PER_SECOND - performance.now()
        if (aheadMs < 5) return
        caller.pause()
        await setTimeout(aheadMs)
        caller.resume()
      })
      callee.pipe(caller)
      const cut = () => [caller, callee].forEach((socket) => socket.destroy())
      for (const socket of [caller, callee]) socket.on('error', cut)
      await setTimeout(CUT_EVERY_MS)
      if (bytes > MiB) cutCount++
      cut()
    })
    await once(proxy.listen(0, '127.0.0.1'), 'listening')
    return proxy.address().port
  }
  await cross(GiB, reach, () => {
    report(
      `1 GiB over a link cut ${cutCount} times: sent twice`,
      (100 * takenBytes) / GiB - 100,
      '%',
      { atMost: 10 },
    )
  }).finally(() => proxy.close())
}
