<script setup lang="ts">
import { File, Shield, Layers, Puzzle, ReceiptText } from '@lucide/vue'
import { computed } from 'vue'
import type { BundleRow } from '../api/types'
import { plural } from '../ui/format'

const { row } = defineProps<{ row: BundleRow }>()

const marks = computed(() =>
  [
    { icon: Shield, words: row.custody && 'In custody' },
    { icon: Layers, words: row.supersede && `Supersedes by ${row.supersede}` },
    { icon: Puzzle, words: row.fragment && plural(row.fragments || 1, 'fragment') },
    { icon: ReceiptText, words: row.adminRecord && 'A status report or custody signal' },
    { icon: File, words: row.fileName && `The file ${row.fileName}` },
  ].flatMap(({ icon, words }) => (words ? { icon, words } : [])),
)
</script>

<template>
  <span class="marks muted">
    <span
      v-for="{ icon, words } in marks"
      :key="words"
      role="img"
      :aria-label="words"
      :title="words"
    >
      <component :is="icon" :size="14" />
    </span>
  </span>
</template>

<style scoped>
.marks,
.marks span {
  display: flex;
  gap: 3px;
}

.marks {
  overflow: hidden;
}
</style>
