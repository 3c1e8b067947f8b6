<script setup lang="ts">
import { ref } from 'vue'

const emit = defineEmits<{ pick: [file: File] }>()
const over = ref(false)

function drop(event: DragEvent): void {
  over.value = false
  for (const file of event.dataTransfer?.files ?? []) emit('pick', file)
}
</script>

<template>
  <div :class="{ over }" @dragover.prevent="over = true" @dragleave="over = false" @drop="drop">
    <slot />
  </div>
</template>

<style scoped>
.over {
  border-radius: var(--radius);
  outline: 2px dashed var(--interactive);
  outline-offset: 2px;
}
</style>
