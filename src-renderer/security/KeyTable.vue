<script setup lang="ts">
import { Copy, Trash2 } from '@lucide/vue'
import { computed } from 'vue'
import { command } from '../api/live-query'
import type { KeySummary } from '../api/types'
import AppButton from '../ui/AppButton.vue'
import { afterWarning, copy } from '../ui/feedback'
import type { Column } from '../ui/table/column'
import DataTable from '../ui/table/DataTable.vue'
import { useSecurity } from './store'

const COLUMNS: Column<KeySummary>[] = [
  { key: 'name', label: 'Name', text: (key) => key.name },
  { key: 'print', label: 'Fingerprint', width: '2fr', mono: true, text: (key) => key.fingerprint },
  { key: 'actions', label: 'Actions', width: '190px', numeric: true },
]

const { kind } = defineProps<{ kind: KeySummary['kind'] }>()
const all = useSecurity().keys.follow()
const keys = computed(() => all.data?.filter((key) => key.kind === kind))

function remove({ name }: KeySummary): void {
  const message =
    'It cannot be brought back, and what it protects can no longer be checked or read.'
  afterWarning({ title: `Remove the key ${name}?`, message, action: 'Remove key' }, () =>
    command('keys.remove', { kind, name }),
  )
}
</script>

<template>
  <slot v-if="keys?.length === 0" />
  <DataTable v-else-if="keys" :label="`${kind} keys`" :columns="COLUMNS" :rows="keys">
    <template #actions="{ row }">
      <AppButton v-if="row.publicKey" :icon="Copy" kind="quiet" @click="copy(row.publicKey)">
        Copy public key
      </AppButton>
      <AppButton :icon="Trash2" :label="`Remove the key ${row.name}`" @click="remove(row)" />
    </template>
  </DataTable>
</template>
