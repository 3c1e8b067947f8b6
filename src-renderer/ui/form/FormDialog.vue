<script setup lang="ts">
import AppButton from '../AppButton.vue'
import AppDialog from '../AppDialog.vue'
import AppNotice from '../AppNotice.vue'
import { useForm } from './form'

const props = defineProps<{
  title: string
  action: string
  dismiss?: string
  width?: number
  disabled?: boolean
  /** The dialog closes when this resolves, unless with false. */
  task: () => Promise<unknown>
}>()
const emit = defineEmits<{ close: [] }>()

const { submit, busy, error } = useForm(async () => {
  if ((await props.task()) !== false) emit('close')
})
</script>

<template>
  <AppDialog :title="title" :width="width" @close="emit('close')">
    <form novalidate :aria-busy="busy" @submit.prevent="submit">
      <div class="dialog-body stack"><slot /></div>
      <AppNotice v-if="error" class="error" severity="critical" role="alert">{{ error }}</AppNotice>
      <div class="dialog-footer">
        <slot name="footer" />
        <AppButton class="push" @click="emit('close')">{{ dismiss ?? 'Cancel' }}</AppButton>
        <AppButton kind="primary" submit :disabled="disabled">{{ action }}</AppButton>
      </div>
    </form>
  </AppDialog>
</template>

<style scoped>
form {
  display: flex;
  flex-direction: column;
  min-height: 0;
}

.error {
  margin: 0 16px 12px;
}
</style>
