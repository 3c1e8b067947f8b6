<script setup lang="ts">
import { FlaskConical } from '@lucide/vue'
import { ref, watch } from 'vue'
import { desktop, view } from '../api/client'
import { addressOnPort } from '../api/token'
import type { DesktopPreferences, Settings } from '../api/types'
import { useDemo } from '../demo/store'
import { useNode } from '../shell/node-store'
import { THEMES, useTheme } from '../shell/theme-store'
import AppButton from '../ui/AppButton.vue'
import AppNotice from '../ui/AppNotice.vue'
import AppPanel from '../ui/AppPanel.vue'
import FactItem from '../ui/FactItem.vue'
import FactList from '../ui/FactList.vue'
import { attempt } from '../ui/feedback'
import CheckField from '../ui/form/CheckField.vue'
import { PORT } from '../ui/form/notations'
import NumberField from '../ui/form/NumberField.vue'
import SegmentedControl from '../ui/SegmentedControl.vue'
import TimeText from '../ui/TimeText.vue'
import SettingsForm from './SettingsForm.vue'

const { settings } = defineProps<{ settings: Settings }>()
const node = useNode()
const theme = useTheme()
const demo = useDemo()
const preferences = ref<DesktopPreferences>()

const moved = ref(false)
watch(
  () => settings.console.port,
  (port) => (moved.value = !desktop() && !view.value && ![0, Number(location.port)].includes(port)),
)
const goToPort = (port: number): void => location.assign(addressOnPort(port))

function prefer(change?: Partial<DesktopPreferences>): void {
  attempt(async () => (preferences.value = await desktop()?.preferences(change)))
}
prefer()
</script>

<template>
  <div class="columns">
    <AppPanel title="On this computer">
      <div class="stack padded">
        <SegmentedControl v-model="theme.choice" label="Theme" :options="THEMES" />
        <p class="muted">The light theme is easier to read outdoors.</p>
        <template v-if="preferences">
          <CheckField
            label="Start Waystation when I log in"
            :model-value="preferences.startAtLogin"
            @update:model-value="prefer({ startAtLogin: $event })"
          />
          <CheckField
            label="Notify me of deliveries and alerts"
            :model-value="preferences.notifications"
            @update:model-value="prefer({ notifications: $event })"
          />
        </template>
      </div>
    </AppPanel>
    <SettingsForm v-slot="{ draft }" title="Console port" :keys="['console']" :settings="settings">
      <NumberField
        v-model="draft.console.port"
        label="Port for the console and scripts"
        name="console.port"
        hint="Reachable from this computer only. 0 picks a free one."
        :notation="PORT"
        required
      />
      <AppNotice v-if="moved" severity="standby">
        The console has moved to port {{ settings.console.port }}.
        <template #action>
          <AppButton @click="goToPort(settings.console.port)">Continue there</AppButton>
        </template>
      </AppNotice>
    </SettingsForm>
  </div>
  <div class="columns">
    <AppPanel v-if="node.status" title="About">
      <FactList class="padded">
        <FactItem label="Version">{{ node.status.version }}</FactItem>
        <FactItem label="Started"><TimeText :ms="node.status.startedAtMs" /></FactItem>
        <FactItem label="Running for"
          ><TimeText :ms="node.status.startedAtMs" as="since"
        /></FactItem>
      </FactList>
    </AppPanel>
    <AppPanel title="Demo mission">
      <div class="row padded">
        <p class="muted fill">Three real nodes to practise on. It never touches your own.</p>
        <AppButton
          :icon="FlaskConical"
          :disabled="demo.running || demo.starting"
          @click="attempt(demo.start)"
        >
          Start the demo
        </AppButton>
      </div>
    </AppPanel>
  </div>
</template>
