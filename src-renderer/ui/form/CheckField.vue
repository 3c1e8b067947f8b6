<script setup lang="ts">
import { useField, type FieldProps } from './form'

const props = defineProps<FieldProps>()
const checked = defineModel<boolean>()
const { control, frame } = useField(props)
</script>

<template>
  <div class="check">
    <input v-model="checked" v-bind="control" type="checkbox" />
    <label :for="control.id">{{ label }}</label>
    <p
      v-if="frame.error ?? hint"
      :id="`${control.id}-note`"
      :class="frame.error ? 'danger' : 'muted'"
    >
      {{ frame.error ?? hint }}
    </p>
  </div>
</template>

<style scoped>
.check {
  display: grid;
  grid-template-columns: auto 1fr;
  place-content: start;
  align-items: center;
  gap: 0 8px;
}

p {
  grid-column: 2;
  font-size: 12px;
}
</style>
