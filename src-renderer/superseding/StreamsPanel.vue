<script setup lang="ts">
import { Layers } from '@lucide/vue'
import { computed } from 'vue'
import { allRows } from '../api/paged-rows'
import type { StreamRow } from '../api/types'
import { END_COLUMNS } from '../settings/RuleEnds.vue'
import { go, hrefTo } from '../shell/router'
import AppPanel from '../ui/AppPanel.vue'
import EmptyState from '../ui/EmptyState.vue'
import { formatBytes, formatCount, plural } from '../ui/format'
import type { Column } from '../ui/table/column'
import VirtualTable from '../ui/table/VirtualTable.vue'
import { ruleWords } from './rule-words'
import { useSuperseding } from './store'

function figure(label: string, text: (row: StreamRow) => string): Column<StreamRow> {
  return { key: label, label, width: '96px', numeric: true, text }
}

const COLUMNS: Column<StreamRow>[] = [
  ...END_COLUMNS,
  { key: 'cookie', label: 'Stream', width: '80px', text: (row) => String(row.cookie ?? '–') },
  {
    key: 'rule',
    label: 'Block',
    width: 'minmax(0, 1.7fr)',
    text: (row) => ruleWords(row.rule) + (row.signed ? ', signed' : ''),
  },
  figure('Kept', (row) => formatCount(row.keptBundles)),
  figure('Kept size', (row) => formatBytes(row.keptBytes)),
  figure('Superseded', (row) => formatCount(row.savedBundles)),
  figure('Saved', (row) => formatBytes(row.savedBytes)),
]

const streams = useSuperseding().streams.follow()

const savings = computed(() => {
  if (!streams.data?.length) return undefined
  const bundles = streams.data.reduce((sum, row) => sum + row.savedBundles, 0)
  const bytes = streams.data.reduce((sum, row) => sum + row.savedBytes, 0)
  return `${plural(bundles, 'bundle')} and ${formatBytes(bytes)} never had to be sent`
})

function open({ source, destination }: StreamRow): void {
  go(hrefTo('bundles', undefined, { destination, search: source }))
}
</script>

<template>
  <AppPanel title="Streams" :note="savings">
    <VirtualTable label="Streams" :columns="COLUMNS" :window="allRows(streams.data)" @open="open">
      <template #empty>
        <EmptyState title="No streams yet" :icon="Layers">
          Once bundles with a superseding block pass here, each stream shows what was kept and
          saved.
        </EmptyState>
      </template>
    </VirtualTable>
  </AppPanel>
</template>
