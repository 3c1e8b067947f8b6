<script setup lang="ts">
import type { Settings } from '../api/types'
import { FORMATS } from '../bundles/bundle-words'
import CheckField from '../ui/form/CheckField.vue'
import ListField from '../ui/form/ListField.vue'
import { BYTES, whole } from '../ui/form/notations'
import NumberField from '../ui/form/NumberField.vue'
import SelectField from '../ui/form/SelectField.vue'
import TextField from '../ui/form/TextField.vue'
import SettingsForm from './SettingsForm.vue'

const NO_ROUTE = [
  { value: 'wait', label: 'Waits here until there is one, or it expires' },
  { value: 'fail', label: 'Fails at once' },
]

defineProps<{ settings: Settings }>()
</script>

<template>
  <div class="columns">
    <SettingsForm v-slot="{ draft }" title="New bundles" :keys="['defaults']" :settings="settings">
      <SelectField
        v-model="draft.defaults.format"
        label="Format"
        hint="Used when neither the sender nor the link names one."
        :options="FORMATS"
      />
      <div class="columns">
        <TextField
          v-model="draft.defaults.lifetime"
          label="Lifetime"
          name="lifetime"
          hint="As in 90s, 15m, 2h or 7d."
          required
        />
        <NumberField
          v-model="draft.defaults.hopLimit"
          label="Hop limit"
          name="hopLimit"
          :notation="whole(1, 255)"
          required
        />
      </div>
    </SettingsForm>
    <SettingsForm v-slot="{ draft }" title="Custody" :keys="['custody']" :settings="settings">
      <ListField
        v-model="draft.custody.acceptFrom"
        label="As a relay, take custody from"
        name="acceptFrom"
        hint="Sources, as in ipn:10.* or * for all, with commas between. Empty takes none."
      />
      <div class="columns">
        <TextField
          v-model="draft.custody.timeout"
          label="Resend after"
          name="timeout"
          hint="When no custody signal has come."
          required
        />
        <NumberField
          v-model="draft.custody.minFreeBytes"
          label="Refuse custody below"
          name="minFreeBytes"
          hint="Free room, as in 500 MB."
          :notation="BYTES"
          required
        />
      </div>
    </SettingsForm>
  </div>
  <div class="columns">
    <SettingsForm
      v-slot="{ draft }"
      title="Reception and routing"
      :keys="['onNoRoute', 'strict']"
      :settings="settings"
    >
      <SelectField v-model="draft.onNoRoute" label="A bundle with no route" :options="NO_ROUTE" />
      <CheckField
        v-model="draft.strict"
        label="Delete bpv7 bundles whose primary block is unprotected"
        hint="RFC 9171 asks for a CRC or an integrity block. Some agents send neither."
      />
    </SettingsForm>
    <SettingsForm
      v-slot="{ draft }"
      title="Superseding block"
      :keys="['superseding']"
      :settings="settings"
    >
      <NumberField
        v-model="draft.superseding.blockType"
        label="Block type number"
        name="blockType"
        hint="None was ever assigned, so every node in a network must use the same one."
        :notation="whole(14, 255)"
        required
      />
    </SettingsForm>
  </div>
</template>
