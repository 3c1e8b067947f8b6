<script setup lang="ts">
import type { Severity } from '../api/types'
import StatusSymbol from './StatusSymbol.vue'

defineProps<{ severity: Severity }>()
</script>

<template>
  <div class="notice" :style="{ '--tint': `var(--${severity})` }">
    <StatusSymbol :severity="severity" />
    <p class="wrap fill"><slot /></p>
    <slot name="action" />
  </div>
</template>

<style scoped>
.notice {
  display: flex;
  flex: none;
  align-items: center;
  gap: 10px;
  padding: 7px 10px;
  border: 1px solid color-mix(in srgb, var(--tint) 45%, var(--surface));
  border-radius: 4px;
  background: color-mix(in srgb, var(--tint) 9%, var(--surface));
}

p {
  white-space: pre-line;
}
</style>
