<script setup lang="ts">
import { Binary } from '@lucide/vue'
import { computed } from 'vue'
import { liveQuery } from '../api/live-query'
import EmptyState from '../ui/EmptyState.vue'

const KINDS = { text: 'Text', json: 'JSON', cbor: 'CBOR, in diagnostic notation', image: 'Image' }

const { id } = defineProps<{ id: string }>()
const query = liveQuery('bundles.preview', () => ({ id }), { showsOwnError: true }).follow()
const preview = computed(() => (query.answered?.id === id ? query.data : undefined))
</script>

<template>
  <EmptyState v-if="query.error" title="No preview">{{ query.error.message }}</EmptyState>
  <EmptyState v-else-if="preview?.kind === 'binary'" title="Binary data" :icon="Binary">
    It is not text, JSON, CBOR or a picture that can be shown here. Save it to open it.
  </EmptyState>
  <div v-else-if="preview" class="preview fill" role="group" aria-label="Payload" tabindex="0">
    <p class="caption">
      {{ KINDS[preview.kind]
      }}{{ preview.truncated ? ' · the start only; save it for the rest' : '' }}
    </p>
    <img
      v-if="preview.kind === 'image'"
      :src="`data:${preview.mediaType};base64,${preview.base64}`"
      alt="The picture in the payload"
    />
    <pre v-else class="wrap">{{ preview.text }}</pre>
  </div>
</template>

<style scoped>
.preview {
  display: flex;
  flex-direction: column;
  gap: 6px;
  padding: 10px var(--gap);
  overflow: auto;
  outline-offset: -2px;
}

pre {
  white-space: pre-wrap;
}

img {
  min-height: 0;
  object-fit: scale-down;
  object-position: left top;
}
</style>
