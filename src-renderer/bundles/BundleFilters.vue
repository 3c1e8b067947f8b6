<script setup lang="ts">
import { X } from '@lucide/vue'
import { FORMAT_NAMES } from '../../src-main/bundle/bundle'
import AppButton from '../ui/AppButton.vue'
import SelectBox from '../ui/form/SelectBox.vue'
import SearchBox from '../ui/SearchBox.vue'
import SegmentedControl from '../ui/SegmentedControl.vue'
import { WAITS } from './bundle-words'
import { SHOWS, useBundles } from './store'

const REASONS = [
  { value: undefined, label: 'Any reason' },
  ...Object.entries(WAITS).map(([value, { label }]) => ({ value, label })),
]
const FORMATS = [
  { value: undefined, label: 'Any format' },
  ...FORMAT_NAMES.map((value) => ({ value, label: value })),
]

const { choices } = useBundles()
</script>

<template>
  <SearchBox v-model="choices.search" label="Search IDs, endpoints and files" />
  <SegmentedControl v-model="choices.show" label="Show" :options="SHOWS" />
  <SelectBox v-model="choices.waitCode" class="compact" aria-label="Reason" :options="REASONS" />
  <SelectBox v-model="choices.format" class="compact" aria-label="Format" :options="FORMATS" />
  <AppButton
    v-if="choices.destination"
    :icon="X"
    title="Show every destination"
    @click="choices.destination = undefined"
  >
    <span class="clip destination">To {{ choices.destination }}</span>
  </AppButton>
</template>

<style scoped>
.destination {
  max-width: 130px;
}
</style>
