import { cpSync } from 'node:fs'
import { open } from 'node:fs/promises'
import { onTestFinished, vi } from 'vitest'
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

/** The methods of every open file, to spy on until the running test ends. */
export async function fileMethods() {
  const handle = await open(new URL(import.meta.url))
  await handle.close()
  onTestFinished(() => vi.restoreAllMocks())
  return Object.getPrototypeOf(handle)
}
