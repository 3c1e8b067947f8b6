import { defineStore } from 'pinia'
import { computed, reactive, ref, watch } from 'vue'
import { parseEid } from '../../src-main/bundle/eid'
import { Fault } from '../../src-main/bundle/fault'
import { Refusal, sendFile, view } from '../api/client'
import { command, liveQuery } from '../api/live-query'
import type { SendOptions, Sent } from '../api/types'

interface Upload {
  readonly file: File
  /** Undefined until its turn comes. */
  sentBytes?: number
}

const blankOptions = (): SendOptions => ({
  to: '',
  custody: false,
  reports: ['delivered', 'deleted'],
})

/** The form outlives its screen, so the next bundle starts from the last one's choices. */
export const useSend = defineStore('send', () => {
  const options = ref(blankOptions())
  const content = ref<'text' | 'files'>('text')
  const text = ref('')
  const uploads = reactive<Upload[]>([])
  const sending = ref(false)
  // Files chosen for a demo node must not go on to leave from the operator's own.
  watch(view, () => {
    options.value = blankOptions()
    uploads.length = 0
  })

  const sizeBytes = computed(() =>
    content.value === 'text'
      ? new TextEncoder().encode(text.value).length
      : Math.max(0, ...uploads.map(({ file }) => file.size)),
  )
  const preview = liveQuery(
    'bundles.previewSend',
    () =>
      parseEid(options.value.to) instanceof Fault
        ? undefined
        : { ...options.value, sizeBytes: sizeBytes.value },
    { topics: ['links', 'settings'], everyMs: 2000, showsOwnError: true },
  )

  function attach(file: File): void {
    content.value = 'files'
    uploads.push({ file })
  }

  async function sendText(): Promise<Sent[]> {
    const sent = await command('bundles.send', { ...options.value, text: text.value })
    text.value = ''
    return [sent]
  }

  /** A file leaves the list once it is on disk, so after a failure only the rest are sent again. */
  async function sendFiles(): Promise<Sent[]> {
    if (uploads.length === 0) {
      throw new Refusal({ code: 'invalid', message: 'Choose at least one file to send.' })
    }
    const chosen = { ...options.value }
    const sent: Sent[] = []
    for (let upload = uploads[0]; upload; upload = uploads[0]) {
      sent.push(await sendUpload(upload, chosen))
      uploads.shift()
    }
    return sent
  }

  async function send(): Promise<Sent[]> {
    sending.value = true
    return (content.value === 'text' ? sendText() : sendFiles()).finally(
      () => (sending.value = false),
    )
  }

  return { options, content, text, uploads, sending, sizeBytes, preview, attach, send }
})

async function sendUpload(upload: Upload, options: SendOptions): Promise<Sent> {
  upload.sentBytes = 0
  const progress = (bytes: number): void => void (upload.sentBytes = bytes)
  try {
    return await sendFile({ ...options, fileName: upload.file.name }, upload.file, progress)
  } finally {
    upload.sentBytes = undefined
  }
}
