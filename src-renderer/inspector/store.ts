import { defineStore } from 'pinia'
import { shallowRef } from 'vue'
import { messageOf } from '../../src-main/bundle/fault'
import { fromBase64 } from '../api/base64'
import { inspectFile } from '../api/client'
import type { DesktopRequest, Inspection } from '../api/types'

export type ReadBytes = (offset: number, length: number) => Promise<Uint8Array>

interface OpenedFile {
  readonly name: string
  readonly read: ReadBytes
  readonly inspection?: Inspection
  readonly error?: string
}

export const useInspector = defineStore('inspector', () => {
  const opened = shallowRef<OpenedFile>()

  async function open(file: File): Promise<void> {
    const read: ReadBytes = async (offset, length) =>
      new Uint8Array(await file.slice(offset, offset + length).arrayBuffer())
    const reading = (opened.value = { name: file.name, read })
    const outcome = await inspectFile(file).then(
      (inspection) => ({ inspection }),
      (error: unknown) => ({ error: messageOf(error) }),
    )
    if (opened.value === reading) opened.value = { ...reading, ...outcome }
  }

  /** A file that the desktop app opened. Only its first bytes come with it. */
  function show({ name, base64, reply }: Extract<DesktopRequest, { type: 'inspect' }>): void {
    const bytes = fromBase64(base64)
    opened.value = {
      name,
      read: async (offset, length) => bytes.subarray(offset, offset + length),
      ...(reply.ok ? { inspection: reply.result } : { error: reply.error.message }),
    }
  }

  return { opened, open, show }
})
