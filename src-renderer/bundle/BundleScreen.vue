<script setup lang="ts">
import { ArrowLeft, Download, RotateCw, Trash2 } from '@lucide/vue'
import { computed, ref } from 'vue'
import { download } from '../api/client'
import { cancelBundles, retryBundles } from '../bundles/bundle-list'
import FieldInspector from '../inspector/FieldInspector.vue'
import { go, hrefTo } from '../shell/router'
import JourneyView from '../timelines/JourneyView.vue'
import AppButton from '../ui/AppButton.vue'
import AppNotice from '../ui/AppNotice.vue'
import AppPanel from '../ui/AppPanel.vue'
import AppScreen from '../ui/AppScreen.vue'
import AppTabs from '../ui/AppTabs.vue'
import { attempt } from '../ui/feedback'
import ArrivalSummary from './ArrivalSummary.vue'
import BundleSummary from './BundleSummary.vue'
import PayloadPreview from './PayloadPreview.vue'
import { useBundle } from './store'

const TABS = [
  { value: 'timeline', label: 'Timeline' },
  { value: 'fields', label: 'Fields and bytes' },
  { value: 'payload', label: 'Payload' },
] as const

const bundle = useBundle()
bundle.query.follow()
bundle.rowQuery.follow()
const id = computed(() => bundle.id ?? '')
/** The ID is a whole bundle's, of which only fragments are here. */
const inFragments = computed(() => !!bundle.detail?.row?.fragment && !id.value.includes('@'))
const tabs = computed(() => TABS.filter(({ value }) => value !== 'payload' || !inFragments.value))
const tab = ref<(typeof TABS)[number]['value']>('timeline')

function save(kind: 'payload' | 'bundle'): void {
  attempt(() => download({ kind, id: id.value }))
}

function cancel(): void {
  const inCustody = bundle.detail?.row?.custody ?? false
  cancelBundles({ ids: [id.value] }, { count: 1, inCustody }, () => go(hrefTo('bundles')))
}
</script>

<template>
  <AppScreen title="Bundle" :subject="id">
    <template #before>
      <AppButton :icon="ArrowLeft" label="All bundles" :href="hrefTo('bundles')" />
    </template>
    <template v-if="bundle.detail" #actions>
      <template v-if="!inFragments">
        <AppButton :icon="Download" @click="save('payload')">Save payload</AppButton>
        <AppButton :icon="Download" @click="save('bundle')">Save bundle</AppButton>
      </template>
      <template v-if="bundle.detail.row">
        <AppButton :icon="RotateCw" @click="retryBundles({ ids: [id] })">Retry now</AppButton>
        <AppButton :icon="Trash2" kind="danger" @click="cancel">Cancel bundle</AppButton>
      </template>
    </template>

    <template v-if="bundle.detail">
      <BundleSummary :detail="bundle.detail" />
      <AppTabs :key="id" v-model="tab" label="About this bundle" :tabs="tabs">
        <template #timeline><JourneyView :id="id" class="fill" brief /></template>
        <template #fields>
          <FieldInspector :inspection="bundle.detail.inspection" :read="bundle.readBytes" />
        </template>
        <template #payload>
          <AppPanel title="Payload" class="fill" untitled><PayloadPreview :id="id" /></AppPanel>
        </template>
      </AppTabs>
    </template>
    <template v-else-if="bundle.detail === null">
      <ArrivalSummary v-if="bundle.arriving" :row="bundle.arriving" />
      <AppNotice v-else-if="bundle.arriving === null" severity="standby"
        >This node does not hold the bundle any more.</AppNotice
      >
      <JourneyView :id="id" :key="id" class="fill" :brief="!!bundle.arriving" />
    </template>
  </AppScreen>
</template>
