<script setup lang="ts">
import { X } from '@lucide/vue'
import { DialogContent, DialogOverlay, DialogPortal, DialogRoot, DialogTitle } from 'reka-ui'
import { nextTick, onUnmounted } from 'vue'
import AppButton from './AppButton.vue'

const { width = 520 } = defineProps<{ title: string; width?: number }>()
const emit = defineEmits<{ close: [] }>()

const opener = document.activeElement
onUnmounted(async () => {
  await nextTick()
  const stillThere = opener instanceof HTMLElement && opener.isConnected
  ;(stillThere ? opener : document.querySelector('main'))?.focus()
})
</script>

<template>
  <DialogRoot open @update:open="emit('close')">
    <DialogPortal>
      <DialogOverlay class="dialog-scrim" />
      <DialogContent
        class="dialog"
        :style="{ width: `${width}px` }"
        :aria-describedby="undefined"
        @interact-outside.prevent
        @close-auto-focus.prevent
      >
        <DialogTitle class="dialog-title clip">{{ title }}</DialogTitle>
        <slot />
        <AppButton class="dialog-close" :icon="X" label="Close" @click="emit('close')" />
      </DialogContent>
    </DialogPortal>
  </DialogRoot>
</template>

<style>
.dialog-scrim {
  position: fixed;
  z-index: 10;
  inset: 0;
  background: var(--scrim);
}

.dialog {
  position: fixed;
  z-index: 10;
  top: 6vh;
  right: 0;
  left: 0;
  display: flex;
  flex-direction: column;
  max-width: calc(100vw - 32px);
  max-height: 88vh;
  margin: auto;
  border: 1px solid var(--line);
  border-radius: 8px;
  background: var(--surface);
  box-shadow: var(--shadow);
}

.dialog-title {
  flex: none;
  padding: 12px 48px 12px 16px;
  border-bottom: 1px solid var(--line);
  font-size: 15px;
}

.dialog-close {
  position: absolute;
  top: 9px;
  right: 9px;
}

.dialog-body {
  position: relative;
  padding: 16px;
  overflow: auto;
}

.dialog-footer {
  display: flex;
  flex: none;
  align-items: center;
  justify-content: flex-end;
  gap: 8px;
  padding: 10px 16px;
  border-top: 1px solid var(--line);
}
</style>
