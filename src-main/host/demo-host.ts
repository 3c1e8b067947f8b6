import { Gateway } from '../api/gateway'
import { ApiServer } from '../api/http/server'
import { orThrow } from '../bundle/fault'
import { startDemo, type Mission } from '../demo/demo'
import { consoleUrlOf, writeAddress } from './api-files'
import { newToken } from './listener'

export interface DemoHost {
  readonly nodes: Mission['nodes']
  readonly consoleUrl: string
  stop(): Promise<void>
}

/** The demo with no other node. Each station's folder gets an `api.json`, for `--data`. */
export async function startDemoHost(consoleDir: string): Promise<DemoHost> {
  const demo = await startDemo()
  const gateway = new Gateway({ demo })
  let server: ApiServer | undefined

  async function stop(): Promise<void> {
    await server?.close()
    await gateway.stop()
  }

  try {
    const token = newToken()
    server = orThrow(await ApiServer.listen({ gateway, consoleDir, token }, 0))
    const address = { url: server.url, token }
    for (const { dataDir, view } of demo.nodes) await writeAddress(dataDir, { ...address, view })
    return { nodes: demo.nodes, consoleUrl: consoleUrlOf(address), stop }
  } catch (error) {
    await stop()
    throw error
  }
}
