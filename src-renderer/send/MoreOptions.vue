<script setup lang="ts">
import type { SendOptions } from '../api/types'
import SupersedeFields from '../superseding/SupersedeFields.vue'
import CheckField from '../ui/form/CheckField.vue'
import { whole } from '../ui/form/notations'
import NumberField from '../ui/form/NumberField.vue'
import SelectField from '../ui/form/SelectField.vue'
import TextField from '../ui/form/TextField.vue'

const CRC_WIDTHS = [
  { value: undefined, label: '32 bits' },
  { value: 16, label: '16 bits' },
  { value: 8, label: '8 bits' },
]
const SERVICES = [
  { value: undefined, label: 'Any' },
  { value: 'reliable', label: 'Reliable' },
  { value: 'best-effort', label: 'Best effort' },
]

const options = defineModel<SendOptions>({ required: true })
</script>

<template>
  <div class="stack">
    <SupersedeFields
      v-model:rule="options.supersede"
      v-model:cookie="options.cookie"
      v-model:sign="options.signSuperseding"
      for-one-bundle
    />
    <div class="columns">
      <TextField
        v-model="options.reportTo"
        label="Send reports to"
        name="reportTo"
        placeholder="This node"
        mono
      />
      <NumberField
        v-model="options.hopLimit"
        label="Hop limit"
        name="hopLimit"
        placeholder="Default"
        :notation="whole(1, 255)"
      />
      <SelectField v-model="options.crcBits" label="CRC" name="crcBits" :options="CRC_WIDTHS" />
    </div>
    <div class="columns">
      <CheckField v-model="options.doNotFragment" label="Never fragment it" name="doNotFragment" />
      <CheckField
        v-model="options.requestAck"
        label="Ask the application to acknowledge"
        name="requestAck"
      />
      <CheckField v-model="options.critical" label="Critical: by every route" name="critical" />
    </div>
    <div
      v-if="options.format === 'bpbis-00' || options.service || options.flowLabel"
      class="columns"
    >
      <SelectField
        v-model="options.service"
        label="Class of link"
        name="service"
        :options="SERVICES"
      />
      <NumberField
        label="Priority level"
        placeholder="0 to 127"
        :notation="whole(0, 127)"
        :model-value="typeof options.priority === 'number' ? options.priority : undefined"
        @update:model-value="options.priority = $event"
      />
      <TextField v-model="options.flowLabel" label="Flow label" name="flowLabel" />
    </div>
  </div>
</template>
