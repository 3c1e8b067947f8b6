<script setup lang="ts" generic="Value">
import FieldFrame from './FieldFrame.vue'
import { useField, type FieldProps } from './form'
import SelectBox from './SelectBox.vue'

const props = defineProps<FieldProps & { options: readonly { value: Value; label: string }[] }>()
const chosen = defineModel<Value>()
const { control, frame } = useField(props)
</script>

<template>
  <FieldFrame v-bind="frame">
    <SelectBox v-model="chosen" v-bind="control" :options="options" />
  </FieldFrame>
</template>
