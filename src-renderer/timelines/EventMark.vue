<script setup lang="ts">
import type { EventLook } from './event-words'

const { size = 20 } = defineProps<{ look: EventLook; size?: number }>()
</script>

<template>
  <span class="mark" :class="look.tone" :style="{ width: `${size}px`, height: `${size}px` }">
    <component :is="look.icon" :size="Math.round(size * 0.6)" :stroke-width="look.tone ? 3 : 2.2" />
  </span>
</template>

<style scoped>
.mark {
  display: inline-flex;
  flex: none;
  align-items: center;
  justify-content: center;
  border: 1px solid var(--interactive);
  border-radius: 50%;
  background: var(--surface);
  color: var(--link);
}

.delivered,
.lost,
.warning,
.ended {
  border-color: var(--status-edge);
  color: #080c11;
}

.delivered {
  background: var(--normal);
}

.lost {
  border-radius: 4px;
  background: var(--critical);
}

.warning {
  border-radius: 4px;
  background: var(--serious);
}

.ended {
  background: #a4abb6;
}
</style>
