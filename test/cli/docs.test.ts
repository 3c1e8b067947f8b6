import { execFile } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { describe, expect, it } from 'vitest'
import { OPERATIONS } from '../../src-main/api/contract'
import { runCli, startNodeProcess } from '../support/node-process'

const page = (name) => readFileSync(new URL(`../../docs/${name}`, import.meta.url), 'utf8')

describe('the reference pages', () => {
  it('have a script that sends and receives', async () => {
    const node = await startNodeProcess({ nodeId: 'ipn:10.0' })
    const script = join(node.folder, 'hello.mjs')
    writeFileSync(script, /```js\n(.*?)```/s.exec(page('api.md'))[1])
    const run = promisify(execFile)
    const { stdout } = await run(process.execPath, [script, node.dataDir, 'ipn:10.1'])
    expect(stdout).toMatch(/^sent ipn:10\.0-\d+-\d+\nreceived Hello, world\n$/)
    expect((await node.call('status')).bundles).toBe(0)
  })

  it('list every operation and its fields, and no others', () => {
    const [, section] = page('api.md').split('\n## Operations\n')
    const listed = [...section.matchAll(/^\| `([\w.]+)`/gm)].map(([, name]) => name)
    expect(listed.sort()).toEqual(Object.keys(OPERATIONS).sort())
    const fields = Object.values(OPERATIONS).flatMap(({ input }) => Object.keys(input.shape))
    expect(fields.filter((field) => !new RegExp(`\`${field}\\??\``).test(section))).toEqual([])
  })

  it('list every command, and every flag of send and recv', async () => {
    const help = async (...command) => (await runCli([...command, '--help'])).stdout
    const commands = (await help()).match(/(?<=^ {2})(?!help)[a-z]+/gm)
    const flags = `${await help('send')}${await help('recv')}`.match(/(?<=^ {2})--[a-z-]+/gm)
    expect(commands).toContain('plan')
    const text = page('command-line.md')
    expect(commands.filter((command) => !text.includes(`\`${command}`))).toEqual([])
    expect(flags.filter((flag) => !text.includes(flag))).toEqual([])
  })
})
