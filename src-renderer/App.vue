<script setup lang="ts">
import { onUnmounted } from 'vue'
import { desktop } from './api/client'
import { tokenProblem } from './api/token'
import { useDemo } from './demo/store'
import { useInspector } from './inspector/store'
import SetupScreen from './setup/SetupScreen.vue'
import ConsoleFrame from './shell/ConsoleFrame.vue'
import { useNode } from './shell/node-store'
import { go, hrefTo } from './shell/router'
import { useTheme } from './shell/theme-store'
import TokenGate from './shell/TokenGate.vue'
import FeedbackHost from './ui/FeedbackHost.vue'

const node = useNode()
const inspector = useInspector()
useTheme()
useDemo()

const stopRequests = desktop()?.onRequest((request) => {
  if (request.type === 'inspect') inspector.show(request)
  go(hrefTo(request.type === 'inspect' ? 'inspect' : request.screen))
})
onUnmounted(() => stopRequests?.())
</script>

<template>
  <!-- A file dropped beside a drop zone would otherwise replace the page. -->
  <div class="app" @dragover.prevent @drop.prevent>
    <TokenGate v-if="tokenProblem" :problem="tokenProblem" />
    <SetupScreen v-else-if="node.status?.setupPending" />
    <ConsoleFrame v-else />
    <FeedbackHost />
  </div>
</template>

<style scoped>
.app {
  height: 100%;
}
</style>
