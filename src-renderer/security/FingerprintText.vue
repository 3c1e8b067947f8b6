<script setup lang="ts">
import CopyText from '../ui/CopyText.vue'

defineProps<{ label: string; fingerprint: string }>()
</script>

<template>
  <div class="fingerprint" role="group" :aria-label="label">
    <span class="caption">{{ label }}</span>
    <CopyText :text="fingerprint" what="the fingerprint" />
  </div>
</template>

<style scoped>
.fingerprint {
  padding: 6px 10px 4px;
  border: 1px solid var(--line);
  border-radius: 4px;
  background: var(--header);
}

.fingerprint :deep(code) {
  font-size: 15px;
}
</style>
