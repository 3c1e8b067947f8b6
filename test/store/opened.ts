import { cpSync } from 'node:fs'
import { onTestFinished } from 'vitest'
import { scratchFolder } from '../support/folders'
import { crashImage, openLoaded } from './support'

/** Opens and loads a store, which is closed when the running test ends. */
export async function opened(dataDir = scratchFolder()) {
  const result = await openLoaded(dataDir)
  onTestFinished(() => result.store.close())
  return { ...result, dataDir }
}

/** A data folder whose node was killed after `work`, before any of it had reached the index. */
export async function killedAfter(work) {
  const [live, image] = [scratchFolder(), scratchFolder()]
  await (await openLoaded(live)).store.close()
  cpSync(live, image, { recursive: true })
  const { store } = await opened(live)
  await work(store, live)
  crashImage(live, image)
  return image
}
