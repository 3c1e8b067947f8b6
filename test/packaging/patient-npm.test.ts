import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { patientNpm } from '../../resources/scripts/project.js'
import { scratchFolder } from '../support/folders'
import { missing } from '../support/requires'
import { spawnProgram, succeed } from './command'

const PACKAGE = { name: 'sample', version: '1.0.0' }

function folderWith(files) {
  const folder = scratchFolder()
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(folder, name), JSON.stringify(content))
  }
  return folder
}

/** It cuts its first `breaks` descriptions of the package short. */
async function startRegistry(tarball, integrity, breaks) {
  const registry = { asked: 0 }
  const server = createServer((request, response) => {
    if (request.url === '/sample.tgz') return response.end(tarball)
    const dist = { integrity, tarball: `${registry.url}/sample.tgz` }
    const body = JSON.stringify({ ...PACKAGE, versions: { '1.0.0': { ...PACKAGE, dist } } })
    response.writeHead(200, { 'content-type': 'application/json', 'content-length': body.length })
    if (++registry.asked > breaks) response.end(body)
    else response.write(body.slice(0, 10), () => request.socket.end())
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return Object.assign(registry, { url: `http://127.0.0.1:${server.address().port}` })
}

/** `ci` in a project whose lock file, like ours, names no download addresses. */
async function install({ breaks, scripts = {} }) {
  const source = folderWith({ 'package.json': PACKAGE })
  await succeed(['tar', '-czf', 'sample.tgz', './package.json'], { cwd: source })
  const tarball = readFileSync(join(source, 'sample.tgz'))
  const integrity = `sha512-${createHash('sha512').update(tarball).digest('base64')}`
  const registry = await startRegistry(tarball, integrity, breaks)
  const dependencies = { sample: '1.0.0' }
  const packages = { '': { dependencies }, 'node_modules/sample': { version: '1.0.0', integrity } }
  const cwd = folderWith({
    'package.json': { dependencies, scripts },
    'package-lock.json': { lockfileVersion: 3, packages },
  })
  const flags = [`--registry=${registry.url}`, `--cache=${scratchFolder()}`, '--noproxy=127.0.0.1']
  const quiet = ['--no-audit', '--no-update-notifier']
  const result = await spawnProgram([...patientNpm, 'ci', ...flags, ...quiet], { cwd }).done
  const installed = existsSync(join(cwd, 'node_modules/sample/package.json'))
  return { ...result, installed, asked: registry.asked }
}

describe.skipIf(missing(process.platform !== 'win32', 'a Unix system'))('installing', () => {
  test('goes on after a download breaks off', async () => {
    const result = await install({ breaks: 2 })
    expect(result).toMatchObject({ code: 0, installed: true, asked: 3 })
    expect(result.stderr).toContain('A download broke off (ECONNRESET). Try 3 of 6.')
  })

  test('gives up when every try breaks off', async () => {
    expect(await install({ breaks: Infinity })).toMatchObject({
      code: 1,
      installed: false,
      asked: 6,
    })
  })

  test('does not try again after any other failure', async () => {
    const result = await install({ breaks: 0, scripts: { prepare: 'exit 7' } })
    expect(result.code).toBe(7)
    expect(result.stderr).not.toContain('Try 2')
  })
})
