<script setup lang="ts">
import { Layers } from '@lucide/vue'
import { computed } from 'vue'
import type { ReceiveRule, SendRule } from '../api/types'
import RuleEnds, { END_COLUMNS } from '../settings/RuleEnds.vue'
import SettingsList from '../settings/SettingsList.vue'
import { useSettings } from '../settings/store'
import AppButton from '../ui/AppButton.vue'
import AppScreen from '../ui/AppScreen.vue'
import { afterWarning, tell } from '../ui/feedback'
import ChoiceField from '../ui/form/ChoiceField.vue'
import { formatBytes, plural } from '../ui/format'
import type { Column } from '../ui/table/column'
import { ACTIONS, ruleWords } from './rule-words'
import RulePreview from './RulePreview.vue'
import { useSuperseding } from './store'
import StreamsPanel from './StreamsPanel.vue'
import SupersedeFields from './SupersedeFields.vue'

function sendWords({ supersede, cookie, sign }: SendRule): string {
  const parts = [ruleWords(supersede), cookie !== undefined && `stream ${cookie}`, sign && 'signed']
  return parts.filter(Boolean).join(', ')
}

const SEND_COLUMNS: Column<SendRule>[] = [
  ...END_COLUMNS,
  { key: 'rule', label: 'Block', width: 'minmax(0, 1.7fr)', text: sendWords },
]
const RECEIVE_COLUMNS: Column<ReceiveRule>[] = [
  ...END_COLUMNS,
  {
    key: 'action',
    label: 'Action',
    width: 'minmax(0, 1.7fr)',
    text: (rule) => ACTIONS.find(({ value }) => value === rule.action)?.label ?? rule.action,
  },
]

const superseding = useSuperseding()
const settings = useSettings().query.follow()
const rules = computed(() => settings.data?.superseding)

const ENDS = { source: '*', destination: '*' }
const blankSendRule = (): SendRule => ({ ...ENDS, supersede: 'keep:1', sign: false })
const blankReceiveRule = (): ReceiveRule => ({ ...ENDS, action: 'honour' })

function applyToQueue(): void {
  const warning = {
    title: 'Apply the send rules to waiting bundles?',
    message:
      "This node's own bundles that already wait here get their blocks now, and those that a newer one supersedes are deleted. Bundles in custody stay.",
    action: 'Apply and delete',
  }
  afterWarning(warning, async () => {
    const { supersededBundles, supersededBytes } = await superseding.applyToQueue()
    tell(`Superseded ${plural(supersededBundles, 'bundle')}, ${formatBytes(supersededBytes)}.`)
  })
}
</script>

<template>
  <AppScreen
    title="Superseding"
    about="Fresh data takes the place of stale data that is still waiting"
  >
    <template #actions>
      <AppButton :icon="Layers" :disabled="!rules?.send.length" @click="applyToQueue">
        Apply to waiting bundles
      </AppButton>
    </template>
    <div class="columns rules">
      <SettingsList
        title="Send rules"
        note="The first match applies"
        noun="send rule"
        :columns="SEND_COLUMNS"
        :items="rules?.send"
        :blank="blankSendRule"
        :save="(send) => superseding.save({ send })"
        ordered
      >
        <template #empty>
          Add one for data where only the latest matters, such as positions or camera pictures.
        </template>
        <template #fields="{ draft }">
          <RuleEnds :model-value="draft" />
          <SupersedeFields
            v-model:rule="draft.supersede"
            v-model:cookie="draft.cookie"
            v-model:sign="draft.sign"
          />
          <RulePreview :rule="{ send: draft }" />
          <p class="muted">
            A rule marks new bundles. For those already here, choose Apply to waiting bundles.
          </p>
        </template>
      </SettingsList>
      <SettingsList
        title="Receive rules"
        note="The first match applies"
        noun="receive rule"
        :columns="RECEIVE_COLUMNS"
        :items="rules?.receive"
        :blank="blankReceiveRule"
        :save="(receive) => superseding.save({ receive })"
        ordered
      >
        <template #empty>
          Every source's blocks are honoured. Add a rule to ignore some, or to require a signature.
        </template>
        <template #fields="{ draft }">
          <RuleEnds :model-value="draft" />
          <ChoiceField v-model="draft.action" label="Their superseding blocks" :options="ACTIONS" />
          <RulePreview :rule="{ receive: draft }" />
        </template>
      </SettingsList>
    </div>
    <StreamsPanel class="fill" />
  </AppScreen>
</template>

<style scoped>
.rules {
  flex: none;
  grid-template-rows: minmax(0, 1fr);
  max-height: 45%;
}
</style>
