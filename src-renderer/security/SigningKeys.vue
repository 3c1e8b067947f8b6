<script setup lang="ts">
import { KeyRound, Plus } from '@lucide/vue'
import { computed, ref } from 'vue'
import { command } from '../api/live-query'
import AppButton from '../ui/AppButton.vue'
import AppPanel from '../ui/AppPanel.vue'
import EmptyState from '../ui/EmptyState.vue'
import { afterWarning, attempt } from '../ui/feedback'
import FormDialog from '../ui/form/FormDialog.vue'
import PemField from '../ui/form/PemField.vue'
import TextField from '../ui/form/TextField.vue'
import KeyTable from './KeyTable.vue'
import { useSecurity } from './store'

const { keys } = useSecurity()
const hasKey = computed(() => keys.data?.some((key) => key.kind === 'signing'))
const trusting = ref<{ source: string; publicKey: string }>()

function generate(): void {
  const task = () => command('keys.generateSigning', { replace: hasKey.value })
  if (!hasKey.value) return attempt(task)
  const message =
    'The present key is destroyed. Every relay that trusts it needs the new public key.'
  afterWarning({ title: 'Replace the signing key?', message, action: 'Replace key' }, task)
}

async function trust(): Promise<void> {
  if (trusting.value) await command('keys.trust', trusting.value)
}
</script>

<template>
  <AppPanel title="This node's signing key">
    <template #actions>
      <AppButton :icon="KeyRound" kind="quiet" @click="generate">
        {{ hasKey ? 'Replace the key' : 'Make a key' }}
      </AppButton>
    </template>
    <KeyTable kind="signing">
      <EmptyState title="No signing key">
        Make one to sign superseding blocks, and give its public key to the relays on the way.
      </EmptyState>
    </KeyTable>
  </AppPanel>
  <AppPanel title="Trusted sources">
    <template #actions>
      <AppButton :icon="Plus" kind="quiet" @click="trusting = { source: '', publicKey: '' }">
        Trust a source
      </AppButton>
    </template>
    <KeyTable kind="trusted">
      <EmptyState title="No trusted sources">
        Add a source's public key, and a receive rule can require its signature.
      </EmptyState>
    </KeyTable>
    <FormDialog
      v-if="trusting"
      title="Trust a source"
      action="Trust it"
      :width="720"
      :task="trust"
      @close="trusting = undefined"
    >
      <TextField
        v-model="trusting.source"
        label="Source endpoint or node"
        name="source"
        placeholder="ipn:10.0"
        mono
        required
      />
      <PemField v-model="trusting.publicKey" label="Its public key" name="publicKey" />
    </FormDialog>
  </AppPanel>
</template>
