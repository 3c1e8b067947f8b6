<script setup lang="ts">
import { useNode } from '../shell/node-store'
import AppScreen from '../ui/AppScreen.vue'
import AlertsPanel from './AlertsPanel.vue'
import AnswerTiles from './AnswerTiles.vue'
import BacklogPanel from './BacklogPanel.vue'
import NeighbourMap from './NeighbourMap.vue'
import ThroughputPanel from './ThroughputPanel.vue'

const node = useNode()
</script>

<template>
  <AppScreen v-if="node.status" title="Overview">
    <AnswerTiles :status="node.status" />
    <div class="grid fill">
      <NeighbourMap />
      <ThroughputPanel />
      <BacklogPanel />
      <AlertsPanel :alerts="node.status.alerts" />
    </div>
  </AppScreen>
</template>

<style scoped>
.grid {
  display: grid;
  grid-template: minmax(0, 6fr) minmax(0, 5fr) / repeat(2, minmax(0, 1fr));
  gap: var(--gap);
}
</style>
