import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { scratchFolder } from '../support/folders'
import { callApi, untilReady } from '../support/node-process'

/** Starts any program, and gives what `spawnCli` gives. */
export function spawnProgram([program, ...args], { input = '', env = {}, ...options } = {}) {
  const child = spawn(program, args, { ...options, env: { ...process.env, ...env } })
  const out = []
  const err = []
  child.stdout.on('data', (chunk) => out.push(chunk))
  child.stderr.on('data', (chunk) => err.push(chunk))
  if (input) child.stdin.end(input)
  else child.stdin.destroy()
  const stdout = () => Buffer.concat(out).toString()
  const stderr = () => Buffer.concat(err).toString()
  const done = once(child, 'close').then(([code]) => ({
    code,
    stdout: stdout(),
    stderr: stderr(),
    bytes: Buffer.concat(out),
  }))
  return { child, done, stdout, stderr }
}

/** Runs a program to its end, and throws with its output unless it succeeds. */
export async function succeed(command, options = {}) {
  const result = await spawnProgram(command, options).done
  if (result.code === 0) return result
  throw new Error(`${command.join(' ')} gave ${result.code}:\n${result.stdout}${result.stderr}`)
}

/** Starts a program that keeps running, until `stop` or the end of the test. */
export function startService(command, options = {}) {
  const service = spawnProgram(command, options)
  function stop(signal = 'SIGTERM') {
    service.child.kill(signal)
    return service.done
  }
  onTestFinished(async () => void (await stop()))
  return { ...service, stop }
}

export async function startNode(command, options = {}) {
  const service = startService(command, options)
  return { ...service, ...(await untilReady(service)) }
}

export function dataFolder(settings = {}) {
  const dataDir = scratchFolder()
  const all = { nodeId: 'ipn:10.0', listeners: [], console: { port: 0 }, ...settings }
  writeFileSync(join(dataDir, 'settings.json'), JSON.stringify(all))
  return dataDir
}

/** The page, its scripts and styles, and the fonts that those name. */
export async function expectConsole({ url }) {
  const html = await (await fetch(url)).text()
  const assets = [...html.matchAll(/(?:src|href)="(\.\/[^"]+)"/g)].map(([, at]) => new URL(at, url))
  for (const asset of assets) {
    const response = await fetch(asset)
    expect(response.status, asset.href).toBe(200)
    const text = await response.text()
    if (!asset.pathname.endsWith('.css')) continue
    assets.push(...[...text.matchAll(/url\((\.\/[^)]+)\)/g)].map(([, at]) => new URL(at, asset)))
  }
  const kinds = assets.map(({ pathname }) => pathname.split('.').at(-1))
  expect(kinds).toEqual(expect.arrayContaining(['js', 'css', 'woff2']))
}

/** Uses each part that loads late, so that a module missing from a package fails here. */
export async function expectWorkingNode(command, options = {}) {
  const data = ['--data', dataFolder()]
  const run = (args, input = '') => succeed([...command, ...args, ...data], { ...options, input })
  const node = await startNode([...command, 'run', ...data], options)
  await expectConsole(node)
  await run(['send', '--to', 'ipn:10.1', '-'], 'two words')
  expect((await run(['recv', '--endpoint', 'ipn:10.1', '--count', '1'])).stdout).toBe('two words')
  expect((await callApi(node, 'tls.get')).certificate).toContain('BEGIN CERTIFICATE')
  expect(await node.stop()).toMatchObject({ code: 0, stderr: '' })
}

export async function expectWorkingDemo(command, options = {}) {
  const demo = await startNode([...command, 'demo'], options)
  await expectConsole(demo)
  await expect.poll(async () => (await callApi(demo, 'status')).linksUp).toBeGreaterThan(0)
  expect(await demo.stop()).toMatchObject({ code: 0, stderr: '' })
}
