<script setup lang="ts">
import type { Severity } from '../api/types'

const { size = 12 } = defineProps<{ severity: Severity; size?: number }>()

const disc = (radius: number): string =>
  `M${6 - radius} 6a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0z`

const SHAPES: Record<Severity, string> = {
  critical: 'M.6 1.2h10.8L6 11.2z',
  serious: 'M6 .4 11.6 6 6 11.6 .4 6z',
  caution: 'M1.5 1.5h9v9h-9z',
  normal: disc(5),
  standby: disc(5) + disc(2.6),
  off: disc(3),
}
</script>

<template>
  <svg :width="size" :height="size" viewBox="0 0 12 12" role="img" :aria-label="severity">
    <path :d="SHAPES[severity]" :style="{ fill: `var(--${severity})` }" />
  </svg>
</template>

<style scoped>
path {
  fill-rule: evenodd;
  stroke: var(--status-edge);
  stroke-width: 0.8;
}
</style>
