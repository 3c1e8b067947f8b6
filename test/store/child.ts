import { writeSync } from 'node:fs'
import { add, addStreamed, eventOf, idOf, openLoaded, payloadLengthOf, synced } from './support'

/** Tests run this as a process of its own: `child.ts JOB DATA_DIR`. */
const [job, dataDir] = process.argv.slice(2)
const say = (line) => writeSync(1, `${line}\n`)
const { store, records } = await openLoaded(dataDir)

/**
 * Each step adds a bundle, counts it and remembers it in one run. All but every tenth bundle are
 * removed a hundred steps later.
 */
async function churn() {
  const serials = new Map([...records].map(([serial, { id }]) => [id, serial]))
  for (let number = store.getValue('next') ?? 0; ; number++) {
    const length = payloadLengthOf(number)
    const streamed = number % 250 === 249
    const serial = streamed
      ? await addStreamed(store, number, length, step)
      : add(store, number, length)
    if (!streamed) step()
    serials.set(idOf(number), serial)
    if (Math.random() < 0.1) await synced(store)

    function step() {
      const leaving = number - 100
      if (leaving >= 0 && leaving % 10 !== 0) store.remove(serials.get(idOf(leaving)))
      store.putValue('next', number + 1)
      store.remember(idOf(number), 2 ** 45)
      store.history.append(eventOf(number))
      store.afterSync(() => say(number))
    }
  }
}

/** Each step adds a large bundle and removes the one from twenty before, so segments empty. */
async function relay() {
  const serials = [...records.keys()]
  for (let number = store.getValue('next') ?? 0; ; number++) {
    serials.push(add(store, number, 500_000))
    if (serials.length > 20) store.remove(serials.shift())
    store.putValue('next', number + 1)
    store.afterSync(() => say(number))
    if (Math.random() < 0.3) await synced(store)
  }
}

async function throwInTask() {
  process.on('uncaughtException', (error) => say(`thrown: ${error.message}`))
  store.afterSync(() => {
    throw new Error('a bug')
  })
  store.afterSync(() => say('next task'))
  add(store, 1)
  await synced(store)
  add(store, 2)
  await synced(store)
  await store.close()
  say('closed')
}

const jobs = { churn, relay, throwInTask }
await jobs[job]()
