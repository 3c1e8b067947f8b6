<script setup lang="ts">
import { computed } from 'vue'
import { fractionOf, timeTicks, type TimeSpan } from './time-axis'

const AXIS_PX = 22
const TICK_SPACE_PX = 110
const HALF_LABEL_PX = 36

const { span, width } = defineProps<{ span: TimeSpan; width: number; height: number }>()

const ticks = computed(() =>
  timeTicks(span, width / TICK_SPACE_PX).map(({ timeMs, label }) => {
    const x = fractionOf(timeMs, span) * width
    return { x, label: x > HALF_LABEL_PX && x < width - HALF_LABEL_PX ? label : '' }
  }),
)
</script>

<template>
  <svg width="100%" :height="height + AXIS_PX" class="time-grid">
    <g v-for="(tick, index) in ticks" :key="index">
      <line :x1="tick.x" :x2="tick.x" :y2="height" />
      <text :x="tick.x" :y="height + 14">{{ tick.label }}</text>
    </g>
    <slot />
  </svg>
</template>

<style scoped>
.time-grid {
  display: block;
}

line {
  stroke: var(--line);
}

text {
  fill: var(--muted);
  font-size: 11px;
  text-anchor: middle;
}
</style>
