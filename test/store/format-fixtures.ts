import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, relative } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'
import {
  add,
  addStreamed,
  crashImage,
  eventOf,
  filesIn,
  openLoaded,
  range,
  synced,
} from './support'

const fixtureOf = (format) => new URL(`format-${format}.json.gz`, import.meta.url)

export function unpackFixture(format, dataDir) {
  const files = JSON.parse(gunzipSync(readFileSync(fixtureOf(format))).toString())
  for (const [name, bytes] of files) {
    mkdirSync(dirname(join(dataDir, name)), { recursive: true })
    writeFileSync(join(dataDir, name), Buffer.from(bytes, 'base64'))
  }
}

/**
 * How each fixture was made: a killed node's store, part in the index and part only in the journal.
 * It stands for the folders in the field, so a new format gets a new fixture and keeps the others.
 */
async function makeFixture() {
  const scratch = mkdtempSync(join(tmpdir(), 'waystation-test-'))
  const [live, image] = [join(scratch, 'live'), join(scratch, 'image')]
  const first = (await openLoaded(live)).store
  const serials = [add(first, 1), add(first, 2), await addStreamed(first, 3, 70_000)]
  first.annotate(serials[0], { fileName: 'indexed.txt' })
  first.putValue('indexed', 2n ** 60n)
  first.remember('indexed', 5000)
  for (const number of range(520)) first.history.append(eventOf(number))
  await first.close()
  cpSync(live, image, { recursive: true })

  const second = (await openLoaded(live)).store
  second.remove(serials[1])
  second.annotate(add(second, 4), { fileName: 'journalled.txt' })
  second.putValue('journalled', { count: 1 })
  second.remember('journalled', 9000)
  second.history.append(eventOf(1, { event: 'deleted', reason: 'why', reportedAtMs: 7 }))
  const partial = second.createPartialFile()
  await partial.write(0, [Buffer.from('half of ')])
  await partial.sync()
  second.putValue('partial', partial.name)
  await synced(second)
  cpSync(join(live, 'store', 'payloads'), join(image, 'store', 'payloads'), { recursive: true })
  crashImage(live, image)
  await second.close()

  const files = filesIn(image)
    .filter((file) => !/(ballast|LOG|LOG\.old|LOCK|lock.*)$/.test(relative(image, file)))
    .map((file) => [relative(image, file).replaceAll('\\', '/'), readFileSync(file, 'base64')])
  const [format] = /\d+/.exec(readFileSync(join(image, 'store', 'version'), 'utf8'))
  writeFileSync(fixtureOf(format), gzipSync(JSON.stringify(files)), { flag: 'wx' })
  rmSync(scratch, { recursive: true })
}

if (process.argv.includes('--make-fixture')) await makeFixture()
