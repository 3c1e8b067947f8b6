<script setup lang="ts">
import { Inbox, Trash2 } from '@lucide/vue'
import { computed, onUnmounted } from 'vue'
import type { InboxRow } from '../api/types'
import AppButton from '../ui/AppButton.vue'
import AppPanel from '../ui/AppPanel.vue'
import EmptyState from '../ui/EmptyState.vue'
import SelectBox from '../ui/form/SelectBox.vue'
import { formatBytes, formatCount, plural } from '../ui/format'
import type { Column } from '../ui/table/column'
import LiveMark from '../ui/table/LiveMark.vue'
import VirtualTable from '../ui/table/VirtualTable.vue'
import TimeText from '../ui/TimeText.vue'
import { useInbox, useRegistrations } from './store'

const COLUMNS: Column<InboxRow>[] = [
  { key: 'time', label: 'Delivered', width: 'var(--time-column)' },
  { key: 'source', label: 'From', mono: true, text: (row) => row.source },
  { key: 'destination', label: 'To', mono: true, text: (row) => row.destination },
  {
    key: 'name',
    label: 'File',
    width: 'minmax(0, 2fr)',
    text: (row) => row.fileName ?? (row.adminRecord ? 'A report or signal' : '–'),
  },
  {
    key: 'size',
    label: 'Size',
    width: '76px',
    numeric: true,
    text: (row) => formatBytes(row.payloadLength),
  },
]

const inbox = useInbox()
const registrations = useRegistrations()
inbox.query.follow()
onUnmounted(inbox.resume)

const endpoints = computed(() => [
  { value: undefined, label: 'Every endpoint' },
  ...(registrations.list.data?.map(({ endpoint }) => ({ value: endpoint, label: endpoint })) ?? []),
])
const selected = computed(() =>
  inbox.selection.all ? (inbox.window?.total ?? 0) : inbox.selection.keys.length,
)
</script>

<template>
  <AppPanel title="Inbox" :note="inbox.window && plural(inbox.window.total, 'item')">
    <template #actions>
      <AppButton
        v-if="selected > 0"
        :icon="Trash2"
        kind="danger"
        @click="inbox.remove(selected, inbox.selectedIds)"
      >
        Delete {{ formatCount(selected) }}
      </AppButton>
      <SelectBox
        v-model="inbox.endpoint"
        class="compact endpoint"
        aria-label="Inbox of"
        :options="endpoints"
      />
      <LiveMark :paused="inbox.paused" @resume="inbox.resume" />
    </template>
    <VirtualTable
      label="Inbox"
      :columns="COLUMNS"
      :window="inbox.window"
      :key-of="(row) => row.id"
      :view="inbox.table"
      :selection="inbox.selection"
      :current="inbox.opened?.id"
      @open="(row) => (inbox.opened = row)"
    >
      <template #time="{ row }"><TimeText :ms="row.deliveredAtMs" brief /></template>
      <template #empty>
        <EmptyState title="The inbox is empty" :icon="Inbox">
          What arrives for an active endpoint stays here until you delete it.
        </EmptyState>
      </template>
    </VirtualTable>
  </AppPanel>
</template>

<style scoped>
.endpoint {
  max-width: 180px;
}
</style>
