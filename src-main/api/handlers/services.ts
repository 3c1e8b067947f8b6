import type { Agent } from '../../agent/agent'
import { Fault, FaultError, type FaultCode } from '../../bundle/fault'
import type { Partials } from '../../links/chunks/partials'
import type { Links } from '../../links/contract'
import type { Alerts } from '../../node/alerts'
import type { Configuration } from '../../node/configuration'
import type { EventHub } from '../../node/event-hub'
import type { FolderAccess } from '../../node/folder-access'
import type { Outboxes } from '../../node/outboxes'
import type { TrafficMeter } from '../../node/traffic-meter'
import type { SystemMonitor } from '../../node/system-monitor'
import type { Keyring } from '../../security/keyring'
import type { EventLog } from '../../store/node-files/event-log'
import type { NodeOperationName, ParsedInputOf, ResultOf } from '../contract'
import type { Session } from '../node-api'

/** The parts of a node that handlers work on. */
export interface Services {
  readonly dataDir: string
  readonly startedAtMs: number
  readonly agent: Agent
  readonly links: Links
  readonly partials: Partials
  readonly keyring: Keyring
  readonly log: EventLog
  readonly alerts: Alerts
  readonly events: EventHub
  readonly meter: TrafficMeter
  readonly folders: FolderAccess
  readonly outboxes: Outboxes
  readonly configuration: Configuration
  readonly monitor: SystemMonitor
  logError(error: unknown): void
}

export type Handlers<Names extends NodeOperationName = NodeOperationName> = {
  readonly [Name in Names]: (
    input: ParsedInputOf<Name>,
    session: Session,
  ) => ResultOf<Name> | Promise<ResultOf<Name>>
}

/** The handlers of the operations whose names begin this way. */
export type HandlersOf<Prefix extends string> = Handlers<
  Extract<NodeOperationName, `${Prefix}${string}`>
>

export function refuse(code: FaultCode, message: string, field?: string): never {
  throw new FaultError(new Fault(code, message, field))
}

/** Notes an operator's action in the log, and gives the result of a command that has none. */
export function done({ log }: Services, what: string): null {
  log.write('info', what, true)
  return null
}

export function synced({ agent }: Services): Promise<void> {
  return new Promise((resolve) => agent.store.afterSync(resolve))
}

export function counted(count: number, thing: string): string {
  return `${count} ${thing}${count === 1 ? '' : 's'}`
}

export function toBase64(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64')
}
