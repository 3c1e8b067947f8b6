<script setup lang="ts">
import { reactive, ref } from 'vue'
import { formatDuration } from '../../src-main/bundle/duration'
import { ask } from '../api/client'
import type { InputOf, Pong } from '../api/types'
import { FORMATS } from '../bundles/bundle-words'
import FormDialog from '../ui/form/FormDialog.vue'
import { BYTES, SPAN } from '../ui/form/notations'
import NumberField from '../ui/form/NumberField.vue'
import SelectField from '../ui/form/SelectField.vue'
import TextField from '../ui/form/TextField.vue'
import StatusSymbol from '../ui/StatusSymbol.vue'

const SHOWN_REPLIES = 6

const { to } = defineProps<{ to: string }>()
const ping = reactive<InputOf<'ping'>>({ to, sizeBytes: 32, timeoutMs: 10_000 })
const pongs = ref<Pong[]>([])
const waiting = ref(false)

async function send(): Promise<false> {
  waiting.value = true
  const pong = await ask('ping', ping).finally(() => (waiting.value = false))
  pongs.value = [pong, ...pongs.value].slice(0, SHOWN_REPLIES)
  return false
}

function wordsOf({ endpoint, roundTripMs, why }: Pong): string {
  return roundTripMs === null
    ? `No reply from ${endpoint}. ${why ?? ''}`
    : `Reply from ${endpoint} in ${formatDuration(roundTripMs)}.`
}
</script>

<template>
  <FormDialog title="Ping" action="Send a ping" dismiss="Done" :task="send">
    <TextField
      v-model="ping.to"
      label="Node or echo endpoint"
      name="to"
      placeholder="ipn:20.0"
      mono
      required
    />
    <div class="columns">
      <SelectField
        v-model="ping.format"
        label="Format"
        :options="[{ value: undefined, label: 'Automatic' }, ...FORMATS]"
      />
      <NumberField
        v-model="ping.sizeBytes"
        label="Size"
        name="sizeBytes"
        :notation="BYTES"
        required
      />
      <NumberField
        v-model="ping.timeoutMs"
        label="Wait for"
        name="timeoutMs"
        :notation="SPAN"
        required
      />
    </div>
    <div class="stack" role="log" aria-label="Replies">
      <p v-if="waiting" class="row"><StatusSymbol severity="standby" /> Waiting for the reply…</p>
      <p v-for="(pong, index) in pongs" :key="pongs.length - index" class="row">
        <StatusSymbol :severity="pong.roundTripMs === null ? 'caution' : 'normal'" />
        <span class="wrap">{{ wordsOf(pong) }}</span>
      </p>
    </div>
  </FormDialog>
</template>
