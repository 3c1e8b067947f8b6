<script setup lang="ts">
import { ref, watch } from 'vue'
import FieldFrame from './FieldFrame.vue'
import { useField, type FieldProps } from './form'
import type { Notation } from './notations'

const props = defineProps<FieldProps & { notation: Notation; placeholder?: string }>()
const value = defineModel<number | undefined>()

const written = (): string => (value.value === undefined ? '' : props.notation.write(value.value))
const text = ref(written())
let typed = value.value

function onTyped(): void {
  const blank = text.value.trim() === ''
  const read = blank ? undefined : props.notation.read(text.value)
  if (read !== undefined || (blank && !props.required)) value.value = typed = read
}

watch(value, () => {
  if (value.value !== typed) text.value = written()
  typed = value.value
})

const { control, frame } = useField(props, () => {
  if (text.value.trim() === '' && !props.required) return undefined
  return props.notation.read(text.value) === undefined ? props.notation.mend : undefined
})
</script>

<template>
  <FieldFrame v-bind="frame">
    <input
      v-model="text"
      v-bind="control"
      class="input"
      :placeholder="placeholder"
      autocomplete="off"
      spellcheck="false"
      @input="onTyped"
    />
  </FieldFrame>
</template>
