<script setup lang="ts">
import AppScreen from '../ui/AppScreen.vue'
import AppTabs from '../ui/AppTabs.vue'
import { useRouteTab } from '../ui/route-tab'
import EndpointsPanel from './EndpointsPanel.vue'
import InboxPanel from './InboxPanel.vue'
import InboxReader from './InboxReader.vue'
import OutboxesPanel from './OutboxesPanel.vue'
import { useInbox } from './store'

const TABS = [
  { value: 'inbox', label: 'Endpoints and inbox' },
  { value: 'outboxes', label: 'Outbox folders' },
] as const

const tab = useRouteTab(TABS)
const inbox = useInbox()
</script>

<template>
  <AppScreen
    title="Registrations"
    about="The endpoints on this node, and what has arrived for them"
  >
    <AppTabs v-model="tab" label="Registrations" :tabs="TABS">
      <template #inbox>
        <EndpointsPanel class="endpoints" />
        <div class="columns fill mail">
          <InboxPanel />
          <InboxReader v-if="inbox.opened" :item="inbox.opened" />
        </div>
      </template>
      <template #outboxes><OutboxesPanel /></template>
    </AppTabs>
  </AppScreen>
</template>

<style scoped>
.endpoints {
  flex: none;
  max-height: 45%;
}

.mail {
  grid-template-columns: minmax(0, 1.4fr);
  grid-template-rows: minmax(0, 1fr);
}
</style>
