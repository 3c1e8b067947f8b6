import type { Command } from 'commander'
import { Client } from './client'
import { failure } from './failure'
import { jsonOption, type JsonFlag } from './flags'
import { printRows, type Table } from './output'

/** What a command does when it is given none of its subcommands. */
export function defaultCommand(parent: Command, name: string, description: string): Command {
  return parent
    .command(name, { isDefault: true })
    .description(description)
    .addOption(jsonOption())
    .allowExcessArguments()
    .hook('preAction', ({ args: [word] }) => {
      if (word === undefined) return
      const known = parent.commands.map((command) => command.name()).join(', ')
      throw failure('invalid', `"${word}" is not a subcommand of ${parent.name()}: use ${known}.`)
    })
}

export function addListing<Row>(
  parent: Command,
  table: Table<Row>,
  rowsOf: (client: Client) => Promise<readonly Row[]>,
): void {
  defaultCommand(parent, 'list', 'list them').action(async ({ json }: JsonFlag) =>
    printRows(await rowsOf(await Client.of(parent)), table, json),
  )
}
