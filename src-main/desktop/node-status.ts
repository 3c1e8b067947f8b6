import type { NodeStatus } from '../api/contract'
import type { RunningNode } from '../node/running-node'

export async function statusOf(node: RunningNode): Promise<NodeStatus> {
  const { signal } = new AbortController()
  return (await node.api.call('status', {}, { kind: 'page', lasting: false, signal })) as NodeStatus
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`
}
