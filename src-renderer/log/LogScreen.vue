<script setup lang="ts">
import { ScrollText } from '@lucide/vue'
import { shallowRef } from 'vue'
import { allRows } from '../api/paged-rows'
import type { LogRow } from '../api/types'
import AppPanel from '../ui/AppPanel.vue'
import AppScreen from '../ui/AppScreen.vue'
import EmptyState from '../ui/EmptyState.vue'
import { formatDateTime, formatMilliseconds } from '../ui/format'
import SearchBox from '../ui/SearchBox.vue'
import SegmentedControl from '../ui/SegmentedControl.vue'
import StatusSymbol from '../ui/StatusSymbol.vue'
import type { Column } from '../ui/table/column'
import LiveMark from '../ui/table/LiveMark.vue'
import VirtualTable from '../ui/table/VirtualTable.vue'
import TextDialog from '../ui/TextDialog.vue'
import { SHOWS, useLog } from './store'

const LEVELS = {
  info: { label: 'Info', severity: 'off' },
  warn: { label: 'Warning', severity: 'caution' },
  error: { label: 'Error', severity: 'critical' },
} as const

const timeOf = ({ timeMs }: LogRow): string => formatDateTime(timeMs) + formatMilliseconds(timeMs)

const COLUMNS: Column<LogRow>[] = [
  { key: 'time', label: 'Time (UTC)', width: '188px', mono: true, text: timeOf },
  { key: 'level', label: 'Level', width: '92px' },
  { key: 'by', label: 'By', width: '80px', text: (row) => (row.operator ? 'Operator' : 'Node') },
  { key: 'message', label: 'Event', text: (row) => row.message },
]

const log = useLog()
log.query.follow()
const opened = shallowRef<LogRow>()
</script>

<template>
  <AppScreen title="Log" about="What the node and its operators did, newest first">
    <AppPanel title="Events" class="fill" untitled>
      <div class="toolbar">
        <SearchBox v-model="log.search" label="Search the log" />
        <SegmentedControl v-model="log.show" label="Show" :options="SHOWS" />
        <LiveMark class="push" :paused="log.table.paused" @resume="log.table.rewind()" />
      </div>
      <VirtualTable
        label="Log"
        :columns="COLUMNS"
        :window="allRows(log.query.data)"
        :view="log.table"
        @open="(row) => (opened = row)"
      >
        <template #level="{ row }">
          <StatusSymbol :severity="LEVELS[row.level].severity" :size="10" />
          {{ LEVELS[row.level].label }}
        </template>
        <template #empty>
          <EmptyState title="No event matches" :icon="ScrollText">
            Shorten the search, or show all events.
          </EmptyState>
        </template>
      </VirtualTable>
    </AppPanel>
    <TextDialog
      v-if="opened"
      :title="`${timeOf(opened)} UTC`"
      :text="opened.message"
      @close="opened = undefined"
    />
  </AppScreen>
</template>
