<script setup lang="ts">
import { useNode } from '../shell/node-store'
import { dayOfYear, formatDateTime, formatMilliseconds, formatSpan, formatTime } from './format'

defineProps<{
  ms: number
  /** `until` counts down to it, `since` counts up from it, `precise` adds milliseconds. */
  as?: 'until' | 'since' | 'precise'
  /** For a narrow column: another day is given by its number in the year. */
  brief?: boolean
}>()
const node = useNode()
</script>

<template>
  <span class="time" :title="`${formatDateTime(ms)} UTC, day ${dayOfYear(ms)}`">
    <template v-if="as === 'until'">{{ formatSpan(ms - node.nowMs) }}</template>
    <template v-else-if="as === 'since'">{{ formatSpan(node.nowMs - ms) }}</template>
    <template v-else>{{ formatTime(ms, node.nowMs, brief) }}</template>
    <span v-if="as === 'precise'" class="muted">{{ formatMilliseconds(ms) }}</span>
  </span>
</template>

<style scoped>
.time {
  white-space: nowrap;
}
</style>
