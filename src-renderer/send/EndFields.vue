<script setup lang="ts">
import { computed } from 'vue'
import { serviceOf } from '../../src-main/bundle/eid'
import type { SendOptions } from '../api/types'
import { useSettings } from '../settings/store'
import { useNode } from '../shell/node-store'
import TextField from '../ui/form/TextField.vue'

const options = defineModel<Pick<SendOptions, 'to' | 'from'>>({ required: true })
const node = useNode()
const settings = useSettings().query.follow()

const destinations = computed(() => {
  const neighbours = settings.data?.links.map((link) => serviceOf(link.node, 1, 'inbox')) ?? []
  const routed = settings.data?.routes.map(({ to }) => to.replace(/^(ipn:\d+\.)\*$/, '$11')) ?? []
  return [...new Set([...neighbours, ...routed.filter((to) => !to.endsWith('*'))])]
})
const sources = computed(() => [
  ...(settings.data?.registrations.map(({ endpoint }) => endpoint) ?? []),
  'dtn:none',
])
</script>

<template>
  <div class="columns">
    <TextField
      v-model="options.to"
      label="To"
      name="to"
      placeholder="ipn:20.1"
      :suggestions="destinations"
      mono
      required
    />
    <TextField
      v-model="options.from"
      label="From"
      name="from"
      :placeholder="node.nodeId"
      :suggestions="sources"
      mono
    />
  </div>
</template>
