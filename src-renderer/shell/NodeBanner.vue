<script setup lang="ts">
import { queryFailure } from '../api/live-query'
import AppNotice from '../ui/AppNotice.vue'
import TimeText from '../ui/TimeText.vue'
import { useNode } from './node-store'

const node = useNode()
</script>

<template>
  <AppNotice v-if="node.stale" class="banner" severity="serious" role="alert">
    <strong>The node does not answer.</strong>
    <template v-if="node.status">
      What you see is stale, from <TimeText :ms="node.status.nowMs" /> UTC.
    </template>
    The console reconnects by itself as soon as the node is back.
  </AppNotice>
  <AppNotice v-else-if="queryFailure" class="banner" severity="serious" role="alert">
    <strong>Part of this screen could not be read.</strong> {{ queryFailure.message }}
  </AppNotice>
</template>

<style scoped>
.banner {
  padding-left: 18px;
  border-width: 0 0 1px;
  border-radius: 0;
}
</style>
