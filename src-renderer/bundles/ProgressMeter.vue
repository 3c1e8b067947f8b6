<script setup lang="ts">
import { formatShare } from '../../src-main/bundle/size'
import type { Progress } from '../api/types'
import MeterBar from '../ui/MeterBar.vue'

defineProps<{ progress: Progress }>()
</script>

<template>
  <MeterBar
    :fraction="progress.doneBytes / Math.max(1, progress.totalBytes)"
    :label="`${formatShare(progress.doneBytes, progress.totalBytes)} ${progress.direction === 'in' ? 'received' : 'sent'}`"
  />
</template>
