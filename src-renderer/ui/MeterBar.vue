<script setup lang="ts">
import type { Severity } from '../api/types'

defineProps<{ fraction: number; label: string; severity?: Severity }>()
</script>

<template>
  <span
    class="meter"
    role="meter"
    :aria-label="label"
    :aria-valuenow="Math.round(Math.min(1, fraction) * 100)"
  >
    <span
      :style="{ width: `${fraction * 100}%`, background: `var(--${severity ?? 'interactive'})` }"
    />
  </span>
</template>

<style scoped>
.meter {
  display: block;
  min-width: 56px;
  height: 6px;
  overflow: hidden;
  border-radius: 3px;
  background: var(--line);
}

.meter span {
  display: block;
  height: 100%;
}
</style>
