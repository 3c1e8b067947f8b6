<script setup lang="ts">
import { Copy } from '@lucide/vue'
import AppButton from './AppButton.vue'
import { copy } from './feedback'

defineProps<{ text: string; what: string }>()
</script>

<template>
  <span class="row">
    <code class="wrap">{{ text }}</code>
    <AppButton :icon="Copy" :label="`Copy ${what}`" @click="copy(text)" />
  </span>
</template>
