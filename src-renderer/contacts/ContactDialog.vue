<script setup lang="ts">
import { computed, reactive, ref } from 'vue'
import { Refusal } from '../api/client'
import type { Contact } from '../api/types'
import { useLinks } from '../links/store'
import { useNode } from '../shell/node-store'
import CheckField from '../ui/form/CheckField.vue'
import FormDialog from '../ui/form/FormDialog.vue'
import { PERCENT, RATE, SPAN, UTC_TIME } from '../ui/form/notations'
import NumberField from '../ui/form/NumberField.vue'
import TextField from '../ui/form/TextField.vue'
import { useContacts } from './store'

const TEN_MINUTES_MS = 600_000

const { contact } = defineProps<{ contact?: Contact }>()
const plan = useContacts()
const links = useLinks().list.follow()
const { nodeId, nowMs } = useNode()

const startMs = Math.ceil(nowMs / TEN_MINUTES_MS) * TEN_MINUTES_MS
const draft = reactive({
  from: nodeId,
  to: '',
  startMs,
  endMs: startMs + TEN_MINUTES_MS,
  lightTimeMs: 0,
  ...contact,
})
const rate = ref(contact?.bytesPerSecond ?? undefined)
const percent = ref((contact?.confidence ?? 1) * 100)
const bothWays = ref(!contact)
const nodes = computed(() => [nodeId, ...(links.data?.map((link) => link.node) ?? [])])

async function save(): Promise<void> {
  if (draft.endMs <= draft.startMs) {
    throw new Refusal({ code: 'invalid', field: 'endMs', message: 'Give an end after the start.' })
  }
  const saved = { ...draft, bytesPerSecond: rate.value ?? null, confidence: percent.value / 100 }
  const back = { ...saved, from: saved.to, to: saved.from }
  await plan.change(contact ? [contact] : [], bothWays.value ? [saved, back] : [saved])
}
</script>

<template>
  <FormDialog :title="contact ? 'Edit contact' : 'Add contact'" action="Save contact" :task="save">
    <div class="columns">
      <TextField v-model="draft.from" label="From" name="from" :suggestions="nodes" mono required />
      <TextField
        v-model="draft.to"
        label="To"
        name="to"
        placeholder="ipn:20.0"
        :suggestions="nodes"
        mono
        required
      />
    </div>
    <div class="columns">
      <NumberField
        v-model="draft.startMs"
        label="Start (UTC)"
        name="startMs"
        hint="A date and time, now, or +10m."
        :notation="UTC_TIME"
        required
      />
      <NumberField
        v-model="draft.endMs"
        label="End (UTC)"
        name="endMs"
        :notation="UTC_TIME"
        required
      />
    </div>
    <div class="columns">
      <NumberField v-model="rate" label="Rate" placeholder="No limit" :notation="RATE" />
      <NumberField v-model="draft.lightTimeMs" label="Light time" :notation="SPAN" required />
      <NumberField v-model="percent" label="Confidence" :notation="PERCENT" required />
    </div>
    <CheckField
      v-if="!contact"
      v-model="bothWays"
      label="Add the same contact in the other direction"
    />
  </FormDialog>
</template>
