<script setup lang="ts">
import { reactive } from 'vue'
import { Refusal } from '../api/client'
import { useNode } from '../shell/node-store'
import FormDialog from '../ui/form/FormDialog.vue'
import { UTC_TIME } from '../ui/form/notations'
import NumberField from '../ui/form/NumberField.vue'
import { useTimelines } from './store'

const HOUR_MS = 3_600_000

const timelines = useTimelines()
const { nowMs } = useNode()
const range = reactive({ fromMs: nowMs - HOUR_MS, toMs: nowMs, ...timelines.range })

async function fix(): Promise<void> {
  if (range.toMs <= range.fromMs) {
    throw new Refusal({ code: 'invalid', field: 'to', message: 'Give an end after the start.' })
  }
  timelines.range = { ...range }
}
</script>

<template>
  <FormDialog title="Fix a range" action="Show this range" :task="fix" :width="460">
    <div class="columns">
      <NumberField v-model="range.fromMs" label="From" :notation="UTC_TIME" required />
      <NumberField v-model="range.toMs" label="To" name="to" :notation="UTC_TIME" required />
    </div>
    <p class="muted">{{ UTC_TIME.mend }}</p>
  </FormDialog>
</template>
