<script setup lang="ts">
import { FolderOpen } from '@lucide/vue'
import { useTemplateRef } from 'vue'
import AppButton from './AppButton.vue'

defineProps<{ multiple?: boolean; kind?: 'primary' | 'quiet' }>()
const emit = defineEmits<{ pick: [file: File] }>()
const input = useTemplateRef('input')

function picked(): void {
  if (!input.value) return
  for (const file of input.value.files ?? []) emit('pick', file)
  // Choosing the same file again must count as a change.
  input.value.value = ''
}
</script>

<template>
  <AppButton :icon="FolderOpen" :kind="kind" @click="input?.click()"><slot /></AppButton>
  <input ref="input" type="file" hidden :multiple="multiple" @change="picked" />
</template>
