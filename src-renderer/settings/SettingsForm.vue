<script setup lang="ts" generic="Key extends keyof Settings">
import { computed, ref, watch } from 'vue'
import { plain } from '../api/client'
import type { Settings } from '../api/types'
import AppButton from '../ui/AppButton.vue'
import AppNotice from '../ui/AppNotice.vue'
import AppPanel from '../ui/AppPanel.vue'
import { tell } from '../ui/feedback'
import { useForm } from '../ui/form/form'
import { useSettings } from './store'

/** A form over some top-level settings. It saves only those, and keeps edits when others change. */
const { title, keys, settings } = defineProps<{
  title: string
  keys: readonly Key[]
  settings: Settings
}>()
defineSlots<{ default(props: { draft: Pick<Settings, Key> }): unknown }>()

const store = useSettings()
const ownPart = (all: Settings): Partial<Settings> =>
  Object.fromEntries(keys.map((key) => [key, all[key]]))
const saved = computed(() => JSON.stringify(ownPart(settings)))
const draft = ref(plain(settings))
const changed = computed(() => JSON.stringify(ownPart(draft.value)) !== saved.value)
/** Text that a field could not read changes no setting, but must still be savable to be named. */
const touched = ref(false)
const edition = ref(0)

function reset(to = settings): void {
  draft.value = plain(to)
  touched.value = false
}
watch(saved, () => reset())

function undo(): void {
  reset()
  edition.value++
}

const { submit, error } = useForm(async () => {
  reset(await store.update(ownPart(draft.value)))
  tell(`${title} saved.`)
})
</script>

<template>
  <form novalidate @submit.prevent="submit" @input="touched = true">
    <AppPanel :title="title" class="panel">
      <template #actions>
        <template v-if="changed || touched">
          <AppButton kind="quiet" @click="undo">Undo</AppButton>
          <AppButton kind="primary" submit>Save</AppButton>
        </template>
      </template>
      <div :key="edition" class="stack padded">
        <slot :draft="draft" />
        <AppNotice v-if="error" severity="critical" role="alert">{{ error }}</AppNotice>
      </div>
    </AppPanel>
  </form>
</template>

<style scoped>
.panel {
  height: 100%;
}
</style>
