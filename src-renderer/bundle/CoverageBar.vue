<script setup lang="ts">
import { computed } from 'vue'
import type { BundleDetail } from '../api/types'
import { formatBytes } from '../ui/format'

const { coverage } = defineProps<{ coverage: NonNullable<BundleDetail['coverage']> }>()

const words = computed(() => {
  const bytes = coverage.ranges.reduce((sum, [start, end]) => sum + end - start, 0)
  return `${formatBytes(bytes)} of ${formatBytes(coverage.totalLength)} ${coverage.kind}`
})
const path = computed(() =>
  coverage.ranges
    .map((range) => range.map((offset) => offset / coverage.totalLength))
    .map(([start, end]) => `M${start} 0H${end}V1H${start}z`)
    .join(''),
)
</script>

<template>
  <figure class="row">
    <span class="caption">Fragments</span>
    <svg viewBox="0 0 1 1" preserveAspectRatio="none" aria-hidden="true"><path :d="path" /></svg>
    <figcaption>{{ words }}</figcaption>
  </figure>
</template>

<style scoped>
svg {
  flex: 1;
  height: 10px;
  border-radius: 2px;
  background: var(--line);
  fill: var(--interactive);
}
</style>
