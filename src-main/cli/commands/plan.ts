import { Option, type Command } from 'commander'
import type { Contact, PlanFormat } from '../../api/contract'
import { formatDuration } from '../../bundle/duration'
import { orThrow } from '../../bundle/fault'
import { LIMITS } from '../../bundle/limits'
import { isScheduled } from '../../routing/contact'
import { formatBytes } from '../../bundle/size'
import { call } from '../client'
import { readSmallFile } from '../files'
import { jsonOption, timeMs, type JsonFlag } from '../flags'
import { defaultCommand } from '../listing'
import { counted, formatTime, print, printJson, printRows, type Table } from '../output'
import { save } from '../saving'

interface PlanFlags extends JsonFlag {
  readonly reference?: number
  readonly dateOrder?: 'dmy' | 'mdy'
  readonly dryRun?: boolean
}

interface Plan {
  readonly contacts: readonly Contact[]
  readonly warnings?: readonly string[]
}

const CONTACTS: Table<Contact> = {
  empty: 'The plan has no contacts.',
  columns: {
    FROM: (contact) => contact.from,
    TO: (contact) => contact.to,
    START: (contact) => (isScheduled(contact) ? formatTime(contact.startMs) : null),
    END: (contact) => (isScheduled(contact) ? formatTime(contact.endMs) : null),
    RATE: ({ bytesPerSecond }) =>
      bytesPerSecond === null ? 'unlimited' : `${formatBytes(bytesPerSecond)}/s`,
    'LIGHT TIME': (contact) => formatDuration(contact.lightTimeMs),
    CONFIDENCE: (contact) => contact.confidence,
  },
}

function withIsoTimes({ from, to, ...rest }: Contact): object {
  const [start, end] = [rest.startMs, rest.endMs].map((ms) => new Date(ms).toISOString())
  return { from, to, start, end, ...rest }
}

async function printPlan(plan: Plan, json: boolean | undefined): Promise<void> {
  if (json) return printJson({ ...plan, contacts: plan.contacts.map(withIsoTimes) })
  await printRows(plan.contacts, CONTACTS, false)
  for (const warning of plan.warnings ?? []) await print(`Warning: ${warning}`)
}

async function read(path: string, { reference, dateOrder, json }: PlanFlags): Promise<void> {
  const { readPlan } = await import('../../routing/plans/read')
  const bytes = await readSmallFile(path, LIMITS.planBytes)
  const nowMs = Date.now()
  const plan = orThrow(readPlan(bytes, { referenceMs: reference ?? nowMs, nowMs, dateOrder }))
  await printPlan(plan, json)
}

async function importPlan(path: string, flags: PlanFlags, command: Command): Promise<void> {
  const { reference, dateOrder, dryRun, json } = flags
  const base64 = (await readSmallFile(path, LIMITS.planBytes)).toString('base64')
  const file = { base64, referenceMs: reference, dateOrder }
  const plan = await call(command, dryRun ? 'plan.preview' : 'plan.import', file)
  await printPlan(plan, json)
  if (json) return
  await print(
    `${dryRun ? 'Would import' : 'Imported'} ${counted(plan.contacts.length, 'contact')}, ` +
      `${plan.ownContacts} of them this node's, in place of ${plan.replaces}.`,
  )
}

function withPlanFile(command: Command): Command {
  return command
    .argument('<file>', "ION's ionrc, HDTN's JSON or a CSV of passes")
    .option('--reference <time>', 'the UTC time that relative times count from', timeMs)
    .addOption(
      new Option('--date-order <order>', 'how to read a date like 03/04/2031').choices([
        'dmy',
        'mdy',
      ]),
    )
    .addOption(jsonOption())
}

export function addPlanCommands(program: Command): void {
  const plan = program.command('plan').description('show, read, import and export contact plans')

  defaultCommand(plan, 'show', "show the node's plan").action(
    async ({ json }: JsonFlag, command: Command) =>
      printPlan(await call(command, 'plan.get', {}), json),
  )

  withPlanFile(plan.command('read'))
    .description('show what a file says; needs no node')
    .action(read)

  withPlanFile(plan.command('import'))
    .description("replace the node's plan")
    .option('--dry-run', 'show the preview, and change nothing')
    .action(importPlan)

  plan
    .command('export')
    .description("write the node's plan")
    .addOption(
      new Option('--format <name>', 'the kind of file')
        .choices(['csv', 'ionrc', 'hdtn-json'])
        .default('csv'),
    )
    .option('--out <file>', 'a new file (default: standard output)')
    .action(({ format, out }: { format: PlanFormat; out?: string }, command: Command) =>
      save(command, { kind: 'plan', format }, out),
    )

  plan
    .command('clear')
    .description('remove every contact')
    .action(async (_: unknown, command: Command) => {
      await call(command, 'plan.set', { contacts: [] })
    })
}
