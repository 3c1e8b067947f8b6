<script setup lang="ts">
import { computed, reactive, shallowRef, watch } from 'vue'
import { messageOf } from '../../src-main/bundle/fault'
import { LIMITS } from '../../src-main/bundle/limits'
import { fileToBase64 } from '../api/base64'
import { ask } from '../api/client'
import { command } from '../api/live-query'
import type { InputOf, PlanPreview } from '../api/types'
import { useNode } from '../shell/node-store'
import AppNotice from '../ui/AppNotice.vue'
import AppPanel from '../ui/AppPanel.vue'
import { tell } from '../ui/feedback'
import FormDialog from '../ui/form/FormDialog.vue'
import { UTC_TIME } from '../ui/form/notations'
import NumberField from '../ui/form/NumberField.vue'
import SelectField from '../ui/form/SelectField.vue'
import { formatBytes, formatCount, plural } from '../ui/format'
import ContactTable from './ContactTable.vue'
import { PLAN_FORMATS, scheduled } from './plan'

const DATE_ORDERS = [
  { value: undefined, label: 'As the file makes clear' },
  { value: 'dmy', label: 'Day first (31/01)' },
  { value: 'mdy', label: 'Month first (01/31)' },
]
const SHOWN_WARNINGS = 20

const { file } = defineProps<{ file: File }>()
const node = useNode()

// The reference is fixed now, so that what is applied is what was previewed.
const reading = reactive<Omit<InputOf<'plan.import'>, 'base64'>>({
  referenceMs: Math.floor(node.nowMs / 1000) * 1000,
})
const outcome = shallowRef<{ preview?: PlanPreview; error?: string }>({})
const preview = computed(() => outcome.value.preview)
const contacts = computed(() => preview.value && scheduled(preview.value.contacts))

let base64: string | undefined
async function planFile(): Promise<InputOf<'plan.import'>> {
  if (file.size > LIMITS.planBytes) {
    throw new Error(
      `A plan may be at most ${formatBytes(LIMITS.planBytes)}. Choose a smaller file.`,
    )
  }
  return { base64: (base64 ??= await fileToBase64(file)), ...reading }
}

watch(
  reading,
  async (_, __, onCleanup) => {
    let current = true
    onCleanup(() => (current = false))
    const latest = await planFile()
      .then(async (input) => ({ preview: await ask('plan.preview', input) }))
      .catch((error: unknown) => ({ error: messageOf(error) }))
    if (current) outcome.value = latest
  },
  { immediate: true },
)

async function apply(): Promise<void> {
  const applied = await command('plan.import', await planFile())
  tell(`The plan now has ${plural(applied.contacts.length, 'contact')}.`)
}
</script>

<template>
  <FormDialog
    :title="`Import ${file.name}`"
    action="Apply this plan"
    :width="980"
    :disabled="!preview"
    :task="apply"
  >
    <div class="columns">
      <NumberField
        v-model="reading.referenceMs"
        label="Relative times count from (UTC)"
        :notation="UTC_TIME"
        required
      />
      <SelectField v-model="reading.dateOrder" label="Order of dates" :options="DATE_ORDERS" />
    </div>
    <AppNotice v-if="outcome.error" severity="critical" role="alert">{{ outcome.error }}</AppNotice>
    <template v-if="preview && contacts">
      <AppNotice v-if="preview.warnings.length > 0" severity="caution">
        {{ preview.warnings.slice(0, SHOWN_WARNINGS).join('\n') }}
        <template v-if="preview.warnings.length > SHOWN_WARNINGS">
          And {{ formatCount(preview.warnings.length - SHOWN_WARNINGS) }} more.
        </template>
      </AppNotice>
      <AppPanel
        class="preview"
        :title="`${plural(contacts.length, 'contact')}, read as ${PLAN_FORMATS[preview.format]}`"
        :note="`${formatCount(preview.ownContacts)} of them with this node`"
      >
        <ContactTable :contacts="contacts" />
      </AppPanel>
    </template>
    <template #footer>
      <span v-if="preview?.replaces" class="muted">
        It replaces the {{ plural(preview.replaces, 'contact') }} now in the plan.
      </span>
    </template>
  </FormDialog>
</template>

<style scoped>
.preview {
  flex: none;
  height: 300px;
}
</style>
