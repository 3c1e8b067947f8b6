<script setup lang="ts">
import AppDialog from './AppDialog.vue'
import CopyText from './CopyText.vue'

/** The whole of a text that its table row cuts short. */
defineProps<{ title: string; text: string }>()
</script>

<template>
  <AppDialog :title="title" :width="680">
    <CopyText class="dialog-body" :text="text" what="the text" />
  </AppDialog>
</template>
