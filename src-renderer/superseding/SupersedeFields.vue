<script setup lang="ts">
import { computed } from 'vue'
import CheckField from '../ui/form/CheckField.vue'
import SelectField from '../ui/form/SelectField.vue'
import TextField from '../ui/form/TextField.vue'
import { splitRule } from './rule-words'

const TYPES = [
  { value: undefined, label: 'As the send rules say' },
  { value: 'keep', label: 'Keep the newest few', argument: 'How many', first: '1' },
  { value: 'window', label: 'Keep a time window', argument: 'How long', first: '10m' },
  {
    value: 'vector',
    label: 'Sequence vector',
    argument: 'Own number : up to : list',
    first: '2:1',
  },
]

const { forOneBundle } = defineProps<{ forOneBundle?: boolean }>()
const rule = defineModel<string | undefined>('rule')
const cookie = defineModel<number | string | undefined>('cookie')
const sign = defineModel<boolean | undefined>('sign', { default: undefined })

const types = forOneBundle ? TYPES : TYPES.filter(({ value }) => value && value !== 'vector')
const parts = computed(() => splitRule(rule.value))
const chosen = computed(() => TYPES.find(({ value }) => value === parts.value.type))

function choose(type: string | undefined): void {
  rule.value = type && `${type}:${TYPES.find(({ value }) => value === type)?.first}`
  if (type === undefined) cookie.value = sign.value = undefined
}
</script>

<template>
  <div class="rule">
    <SelectField
      label="Superseding"
      :options="types"
      :model-value="parts.type"
      @update:model-value="choose"
    />
    <template v-if="chosen?.argument">
      <TextField
        :label="chosen.argument"
        name="supersede"
        :placeholder="chosen.first"
        :model-value="parts.argument"
        required
        @update:model-value="rule = `${parts.type}:${$event}`"
      />
      <TextField
        label="Stream number (cookie)"
        name="cookie"
        placeholder="None"
        :model-value="cookie?.toString()"
        @update:model-value="cookie = $event"
      />
    </template>
  </div>
  <CheckField
    v-if="rule"
    v-model="sign"
    label="Sign the block"
    :name="forOneBundle ? 'signSuperseding' : 'sign'"
    hint="With this node's signing key, from Security. Relays can then tell it from a forgery."
  />
</template>

<style scoped>
.rule {
  display: grid;
  grid-template-columns: repeat(3, minmax(0, 1fr));
  gap: var(--gap);
}
</style>
