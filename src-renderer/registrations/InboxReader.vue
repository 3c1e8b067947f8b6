<script setup lang="ts">
import { Download, FileSearch, Trash2, X } from '@lucide/vue'
import { download } from '../api/client'
import type { InboxRow } from '../api/types'
import PayloadPreview from '../bundle/PayloadPreview.vue'
import { hrefTo } from '../shell/router'
import AppButton from '../ui/AppButton.vue'
import AppPanel from '../ui/AppPanel.vue'
import { attempt } from '../ui/feedback'
import { useInbox } from './store'

const { item } = defineProps<{ item: InboxRow }>()
const inbox = useInbox()

function remove(): void {
  const ids = [item.id]
  inbox.remove(1, async () => ids)
}
</script>

<template>
  <AppPanel title="Arrival" :note="item.fileName ?? `from ${item.source}`">
    <template #actions>
      <AppButton
        :icon="Download"
        kind="quiet"
        @click="attempt(() => download({ kind: 'payload', id: item.id }))"
      >
        Save
      </AppButton>
      <AppButton :icon="FileSearch" label="Open the bundle" :href="hrefTo('bundles', item.id)" />
      <AppButton :icon="Trash2" label="Delete from the inbox" @click="remove" />
      <AppButton :icon="X" label="Close the arrival" @click="inbox.opened = undefined" />
    </template>
    <PayloadPreview :id="item.id" :key="item.id" />
  </AppPanel>
</template>
