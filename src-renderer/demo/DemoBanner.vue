<script setup lang="ts">
import { FlaskConical, LogOut, Plug, Unplug } from '@lucide/vue'
import { computed } from 'vue'
import { view } from '../api/client'
import { useLinks } from '../links/store'
import AppButton from '../ui/AppButton.vue'
import { attempt } from '../ui/feedback'
import SegmentedControl from '../ui/SegmentedControl.vue'
import { useDemo } from './store'

const demo = useDemo()
const links = useLinks()
links.list.follow()

const nodes = computed(() => [
  ...(demo.status?.nodes.map((node) => ({ value: node.view, label: node.label })) ?? []),
  ...(demo.status?.hasOwnNode ? [{ value: undefined, label: 'Your own node' }] : []),
])
const demoLinks = computed(() =>
  view.value === undefined ? [] : (links.list.data?.filter((link) => link.configured) ?? []),
)
</script>

<template>
  <aside class="demo row" aria-label="Demo mission">
    <strong class="row name"><FlaskConical :size="15" /> Demo mission</strong>
    <span>Look from</span>
    <SegmentedControl
      label="Look from"
      :options="nodes"
      :model-value="view"
      @update:model-value="demo.lookFrom"
    />
    <div class="row fill links">
      <AppButton
        v-for="link in demoLinks"
        :key="link.name"
        :icon="link.state === 'paused' ? Plug : Unplug"
        :kind="link.state === 'paused' ? 'primary' : undefined"
        @click="attempt(() => links.pause(link.name, link.state !== 'paused'))"
      >
        {{ link.state === 'paused' ? 'Restore' : 'Cut' }} {{ link.name }} link
      </AppButton>
    </div>
    <AppButton v-if="demo.status?.hasOwnNode" :icon="LogOut" @click="attempt(demo.stop)">
      End the demo
    </AppButton>
    <span v-else>Ctrl+C in its terminal ends it</span>
  </aside>
</template>

<style scoped>
.demo {
  flex: none;
  height: 40px;
  padding: 0 10px 0 18px;
  border-bottom: 1px solid var(--line);
  background: var(--demo);
  white-space: nowrap;
}

.name {
  flex: none;
  width: 166px;
}

.links {
  padding: 4px 8px;
  overflow: auto;
}

@media (width < 1160px) {
  .name {
    width: auto;
  }
  .name + span {
    display: none;
  }
}
</style>
