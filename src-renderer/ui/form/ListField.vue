<script setup lang="ts">
import { ref, watch } from 'vue'
import TextField from './TextField.vue'

defineProps<{ label: string }>()
const items = defineModel<string[]>({ required: true })

const text = ref<string | undefined>(items.value.join(', '))
const typed = (): string[] => text.value?.split(/[\s,]+/).filter(Boolean) ?? []

watch(text, () => (items.value = typed()))
watch(items, () => {
  if (items.value.join() !== typed().join()) text.value = items.value.join(', ')
})
</script>

<template>
  <TextField v-model="text" :label="label" mono />
</template>
