// Runs npm with these arguments, and again if a download breaks off midway, which npm gives up on.
// It imports no package, since it is what installs them.
import { spawn } from 'node:child_process'
import { once } from 'node:events'

const TRIES = 6
const BROKEN_DOWNLOAD = /npm (?:error|ERR!) code (ECONNRESET|ETIMEDOUT|EIDLETIMEOUT)/

async function npm(args) {
  const child = spawn('npm', [...args, '--color=false'], { stdio: ['inherit', 'inherit', 'pipe'] })
  let errors = ''
  child.stderr.on('data', (chunk) => (errors += chunk)).pipe(process.stderr)
  const [status] = await once(child, 'close')
  return { status: status ?? 1, broken: status !== 0 && BROKEN_DOWNLOAD.exec(errors)?.[1] }
}

const args = process.argv.slice(2)
let outcome = await npm(args)
for (let attempt = 2; outcome.broken && attempt <= TRIES; attempt++) {
  console.error(`A download broke off (${outcome.broken}). Try ${attempt} of ${TRIES}.`)
  // What has arrived is not asked for again, so each try has less to fetch.
  outcome = await npm([...args, '--prefer-offline'])
}
process.exitCode = outcome.status
