<script setup lang="ts">
import { computed } from 'vue'
import type { SecurityRule } from '../api/types'
import RuleEnds, { END_COLUMNS } from '../settings/RuleEnds.vue'
import SettingsList from '../settings/SettingsList.vue'
import { useSettings } from '../settings/store'
import AppNotice from '../ui/AppNotice.vue'
import { optionsOf } from '../ui/form/options'
import SelectField from '../ui/form/SelectField.vue'
import type { Column } from '../ui/table/column'
import { useSecurity } from './store'

const ACTIONS: Record<SecurityRule['action'], string> = {
  sign: 'Sign what is made here',
  encrypt: 'Encrypt what is made here',
  verify: 'Verify or decrypt what is protected',
  'require-signed': 'Delete unless signed',
  'require-encrypted': 'Delete unless encrypted',
}
const BUNDLES: Record<SecurityRule['bundles'], string> = {
  all: 'All bundles',
  data: 'Data only',
  records: 'Custody signals and reports',
}
const COLUMNS: Column<SecurityRule>[] = [
  ...END_COLUMNS,
  { key: 'bundles', label: 'Applies to', width: '200px', text: (rule) => BUNDLES[rule.bundles] },
  { key: 'action', label: 'Action', width: '240px', text: (rule) => ACTIONS[rule.action] },
  { key: 'key', label: 'Key', text: (rule) => rule.key },
]

const settings = useSettings()
settings.query.follow()
const all = useSecurity().keys.follow()
const keys = computed(() =>
  (all.data ?? []).flatMap(({ kind, name }) =>
    kind === 'shared' ? { value: name, label: name } : [],
  ),
)

function blank(): SecurityRule {
  const key = keys.value[0]?.value ?? ''
  return { source: '*', destination: '*', action: 'sign', bundles: 'all', key }
}
</script>

<template>
  <SettingsList
    title="BPSec rules"
    note="For bpv7 bundles, from end to end, whatever the links"
    noun="rule"
    :columns="COLUMNS"
    :items="settings.query.data?.security.rules"
    :blank="blank"
    :save="(rules) => settings.update({ security: { rules } })"
    ordered
  >
    <template #empty>
      Sign or encrypt at the source, and verify or require it at the destination.
    </template>
    <template #fields="{ draft }">
      <RuleEnds :model-value="draft" />
      <div class="columns">
        <SelectField v-model="draft.bundles" label="Applies to" :options="optionsOf(BUNDLES)" />
        <SelectField v-model="draft.action" label="Action" :options="optionsOf(ACTIONS)" />
      </div>
      <SelectField
        v-if="keys.length > 0"
        v-model="draft.key"
        label="Key"
        name="key"
        :options="keys"
      />
      <AppNotice v-else severity="caution">A rule needs a shared key. Add one first.</AppNotice>
    </template>
  </SettingsList>
</template>
