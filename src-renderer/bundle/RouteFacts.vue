<script setup lang="ts">
import type { RouteForecast } from '../api/types'
import FactItem from '../ui/FactItem.vue'
import TimeText from '../ui/TimeText.vue'

defineProps<{ route: RouteForecast }>()
</script>

<template>
  <FactItem label="Route">
    <code>{{ route.path.join(' → ') }}</code>
    <span v-if="route.link" class="muted"> by {{ route.link }}</span>
  </FactItem>
  <FactItem v-if="route.departsAtMs !== null" label="Leaves">
    <TimeText :ms="route.departsAtMs" />
  </FactItem>
  <FactItem v-if="route.arrivesAtMs !== null" label="Predicted arrival">
    <TimeText :ms="route.arrivesAtMs" />
  </FactItem>
</template>
