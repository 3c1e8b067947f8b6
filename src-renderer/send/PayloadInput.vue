<script setup lang="ts">
import { File, X } from '@lucide/vue'
import AppButton from '../ui/AppButton.vue'
import FileButton from '../ui/FileButton.vue'
import { formatBytes } from '../ui/format'
import MeterBar from '../ui/MeterBar.vue'
import SegmentedControl from '../ui/SegmentedControl.vue'
import { useSend } from './store'

const CONTENTS = [
  { value: 'text', label: 'Text' },
  { value: 'files', label: 'Files' },
]

const send = useSend()
</script>

<template>
  <div class="payload">
    <div class="row">
      <SegmentedControl v-model="send.content" label="Content" :options="CONTENTS" />
      <span class="muted push">
        {{ send.content === 'text' ? formatBytes(send.sizeBytes) : 'A bundle for each file' }}
      </span>
    </div>
    <textarea
      v-if="send.content === 'text'"
      v-model="send.text"
      class="input"
      aria-label="Message"
      placeholder="Type a message, or drop files here"
    />
    <div v-else class="files">
      <ul v-if="send.uploads.length > 0" aria-label="Files to send">
        <li v-for="({ file, sentBytes }, index) in send.uploads" :key="index" class="row">
          <File :size="15" class="muted" />
          <span class="clip fill">{{ file.name }}</span>
          <MeterBar
            v-if="sentBytes !== undefined"
            class="fill"
            :label="`Storing ${file.name}`"
            :fraction="sentBytes / Math.max(1, file.size)"
          />
          <span class="muted">{{ formatBytes(file.size) }}</span>
          <AppButton
            :icon="X"
            :label="`Leave out ${file.name}`"
            :disabled="sentBytes !== undefined"
            @click="send.uploads.splice(index, 1)"
          />
        </li>
      </ul>
      <div class="row choose">
        <span class="muted">Drop files here, or</span>
        <FileButton multiple @pick="send.attach">Choose files</FileButton>
      </div>
    </div>
  </div>
</template>

<style scoped>
.payload {
  display: flex;
  flex: 1 0 auto;
  flex-direction: column;
  gap: 6px;
}

.payload:has(textarea) {
  max-height: 340px;
}

textarea,
.files {
  flex: 1 0 auto;
  min-height: 96px;
  resize: none;
}

.files {
  display: flex;
  flex-direction: column;
  padding: 4px 4px 4px 10px;
  border: 1px dashed var(--line-strong);
  border-radius: 4px;
}

.choose {
  margin: auto;
  padding: 8px;
}
</style>
