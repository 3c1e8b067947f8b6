<script setup lang="ts">
import { LIMITS } from '../../../src-main/bundle/limits'
import { attempt } from '../feedback'
import FileButton from '../FileButton.vue'
import { formatBytes } from '../format'
import TextField from './TextField.vue'

defineProps<{ label: string; name: string; hint?: string }>()
const text = defineModel<string>({ required: true })

function load(file: File): void {
  attempt(async () => {
    if (file.size > LIMITS.keyFileBytes) {
      throw new Error(
        `${file.name} is over ${formatBytes(LIMITS.keyFileBytes)}. Choose a PEM file.`,
      )
    }
    text.value = await file.text()
  })
}
</script>

<template>
  <TextField v-model="text" :label="label" :name="name" :hint="hint" :rows="5" mono required>
    <FileButton @pick="load">From a file</FileButton>
  </TextField>
</template>
