<script setup lang="ts">
import { computed } from 'vue'
import type { Alert } from '../api/types'
import { acknowledge, causeOf } from '../shell/alerts'
import AppButton from '../ui/AppButton.vue'
import AppPanel from '../ui/AppPanel.vue'
import EmptyState from '../ui/EmptyState.vue'
import { bySeverity } from '../../src-main/bundle/severity'
import StatusSymbol from '../ui/StatusSymbol.vue'
import TimeText from '../ui/TimeText.vue'

const { alerts } = defineProps<{ alerts: readonly Alert[] }>()
const sorted = computed(() =>
  alerts.toSorted((a, b) => Number(a.acknowledged) - Number(b.acknowledged) || bySeverity(a, b)),
)
</script>

<template>
  <AppPanel title="Alerts" :scrolls="alerts.length > 0">
    <EmptyState v-if="alerts.length === 0" title="No alerts">
      Anything that needs you shows here and in the status bar.
    </EmptyState>
    <ul v-else>
      <li
        v-for="alert in sorted"
        :key="alert.id"
        class="row"
        :class="{ muted: alert.acknowledged }"
      >
        <StatusSymbol :severity="alert.severity" />
        <a class="wrap fill" :href="causeOf(alert)">{{ alert.message }}</a>
        <span class="muted since">since <TimeText :ms="alert.sinceMs" /></span>
        <span v-if="alert.acknowledged" class="seen">Acknowledged</span>
        <AppButton v-else kind="quiet" @click="acknowledge(alert)"> Acknowledge </AppButton>
      </li>
    </ul>
  </AppPanel>
</template>

<style scoped>
li {
  gap: 10px;
  min-height: 40px;
  padding: 5px 6px 5px var(--gap);
  border-bottom: 1px solid var(--line);
}

a {
  color: inherit;
}

.seen {
  padding: 0 7px;
}

.since {
  white-space: nowrap;
}
</style>
