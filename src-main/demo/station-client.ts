import type { InputOf, NodeOperationName, ResultOf, SendOptions } from '../api/contract'
import type { NodeApi, Session } from '../api/node-api'
import { FaultError } from '../bundle/fault'

/** Drives a demo node as any program would: through its API alone. */
export class StationClient {
  private readonly session: Session = {
    kind: 'program',
    lasting: true,
    signal: new AbortController().signal,
  }
  private readonly refusals = new Set<string>()

  constructor(private readonly api: NodeApi) {}

  call<Name extends NodeOperationName>(name: Name, input: InputOf<Name>): Promise<ResultOf<Name>> {
    return this.api.call(name, input, this.session) as Promise<ResultOf<Name>>
  }

  async send(options: SendOptions, payload: string | Buffer): Promise<void> {
    await this.call('bundles.send', { ...options, base64: Buffer.from(payload).toString('base64') })
  }

  async listeningPort(): Promise<number> {
    const [listener] = (await this.call('status', {})).listeners
    if (!listener) throw new Error('A demo node has no listener.')
    return listener.port
  }

  /** An operator's change of settings can make a node refuse every send; each kind is logged once. */
  report(error: unknown): void {
    if (error instanceof FaultError) {
      if (this.refusals.has(error.fault.code)) return
      this.refusals.add(error.fault.code)
    }
    this.api.logError(error)
  }
}

export type StationClients = Readonly<Record<'field' | 'relay' | 'control', StationClient>>
