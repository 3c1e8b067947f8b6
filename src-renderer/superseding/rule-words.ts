import type { ReceiveRule } from '../api/types'

export const ACTIONS: readonly { value: ReceiveRule['action']; label: string; hint: string }[] = [
  { value: 'honour', label: 'Honour', hint: 'Drop what their blocks supersede.' },
  { value: 'ignore', label: 'Ignore', hint: 'Keep and forward everything.' },
  {
    value: 'require-signature',
    label: 'Require a signature',
    hint: 'Honour only what a trusted key signed.',
  },
]

export function splitRule(rule: string | undefined): {
  type: string | undefined
  argument: string
} {
  const [type, ...parts] = rule?.split(':') ?? []
  return { type: type?.toLowerCase(), argument: parts.join(':') }
}

export function ruleWords(rule: string): string {
  const { type, argument } = splitRule(rule)
  if (type === 'keep') return `Keep the newest ${argument}`
  return type === 'window' ? `Keep the last ${argument}` : `Sequence vector ${argument}`
}
