<script setup lang="ts">
import { Plus } from '@lucide/vue'
import { ref } from 'vue'
import { command } from '../api/live-query'
import AppButton from '../ui/AppButton.vue'
import AppPanel from '../ui/AppPanel.vue'
import EmptyState from '../ui/EmptyState.vue'
import ChoiceField from '../ui/form/ChoiceField.vue'
import FormDialog from '../ui/form/FormDialog.vue'
import TextField from '../ui/form/TextField.vue'
import KeyTable from './KeyTable.vue'

const FORMS = [
  { value: 'passphrase', label: 'From a passphrase', hint: 'Both operators type the same one.' },
  { value: 'hex', label: 'From hexadecimal', hint: 'A key that you were given.' },
]

const draft = ref<{ name: string; form: 'passphrase' | 'hex'; secret: string }>()

async function add(): Promise<void> {
  if (!draft.value) return
  const { name, form, secret } = draft.value
  await command('keys.addShared', { name, [form]: secret })
}
</script>

<template>
  <AppPanel title="Shared keys" note="The same key gives the same fingerprint on every node">
    <template #actions>
      <AppButton
        :icon="Plus"
        kind="quiet"
        @click="draft = { name: '', form: 'passphrase', secret: '' }"
      >
        Add key
      </AppButton>
    </template>
    <KeyTable kind="shared">
      <EmptyState title="No shared keys">
        Add the same key on both nodes, then a rule that signs or encrypts with it.
      </EmptyState>
    </KeyTable>
    <FormDialog
      v-if="draft"
      title="Add a shared key"
      action="Save key"
      :task="add"
      @close="draft = undefined"
    >
      <TextField v-model="draft.name" label="Name" name="name" placeholder="mission" required />
      <ChoiceField v-model="draft.form" label="Make it" :options="FORMS" />
      <TextField
        v-model="draft.secret"
        :label="draft.form === 'hex' ? 'Key' : 'Passphrase'"
        :name="draft.form"
        secret
        required
      />
    </FormDialog>
  </AppPanel>
</template>
