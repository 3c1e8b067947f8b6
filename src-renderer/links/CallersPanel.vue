<script setup lang="ts">
import { ref, shallowRef } from 'vue'
import type { UnknownCaller } from '../api/types'
import OwnFingerprint from '../security/OwnFingerprint.vue'
import AppButton from '../ui/AppButton.vue'
import AppNotice from '../ui/AppNotice.vue'
import AppPanel from '../ui/AppPanel.vue'
import { attempt } from '../ui/feedback'
import FormDialog from '../ui/form/FormDialog.vue'
import TextField from '../ui/form/TextField.vue'
import { formatCount } from '../ui/format'
import type { Column } from '../ui/table/column'
import DataTable from '../ui/table/DataTable.vue'
import TimeText from '../ui/TimeText.vue'
import FingerprintText from '../security/FingerprintText.vue'
import { UNAUTHENTICATED } from './link-words'
import { useLinks } from './store'

const COLUMNS: Column<UnknownCaller>[] = [
  { key: 'node', label: 'Says it is', mono: true, text: (row) => row.node ?? 'no ID given' },
  { key: 'address', label: 'From', mono: true, text: (row) => row.address },
  { key: 'why', label: 'Why it was turned away', width: 'minmax(0, 3fr)' },
  {
    key: 'attempts',
    label: 'Tries',
    width: '60px',
    numeric: true,
    text: (row) => formatCount(row.attempts),
  },
  { key: 'seen', label: 'Last', width: 'var(--time-column)', numeric: true },
  { key: 'actions', label: 'Actions', width: '146px' },
]

const links = useLinks()
links.callers.follow()
const admitting = shallowRef<UnknownCaller>()
const name = ref<string>()

function review(caller: UnknownCaller): void {
  admitting.value = caller
  name.value = undefined
}

const hasLink = ({ node }: UnknownCaller): boolean =>
  links.list.data?.some((link) => link.configured && link.node === node) ?? false
</script>

<template>
  <AppPanel
    v-if="links.callers.data?.length"
    title="Unknown callers"
    note="Nothing passes until you admit them"
  >
    <DataTable label="Unknown callers" :columns="COLUMNS" :rows="links.callers.data">
      <template #why="{ row }">
        <div class="wrap why">
          {{ row.why }}
          <div v-if="row.fingerprint" class="mono muted">{{ row.fingerprint }}</div>
        </div>
      </template>
      <template #seen="{ row }"><TimeText :ms="row.lastSeenMs" brief /></template>
      <template #actions="{ row }">
        <AppButton v-if="row.node" kind="quiet" @click="review(row)">Admit</AppButton>
        <AppButton kind="quiet" class="push" @click="attempt(() => links.ignore(row.id))">
          Ignore
        </AppButton>
      </template>
    </DataTable>
  </AppPanel>
  <FormDialog
    v-if="admitting"
    :title="`Admit ${admitting.node}?`"
    :action="admitting.fingerprint ? 'They match: pair' : 'Admit'"
    :width="600"
    :task="() => links.admit(admitting?.id ?? '', name)"
    @close="admitting = undefined"
  >
    <template v-if="admitting.fingerprint">
      <p>
        Ask its operator, by voice or in person, to read you the fingerprint under Security on their
        console. Pair only if it is this one.
      </p>
      <FingerprintText label="The caller's fingerprint" :fingerprint="admitting.fingerprint" />
      <OwnFingerprint />
    </template>
    <AppNotice v-else severity="caution">
      It showed no certificate. {{ UNAUTHENTICATED[admitting.protocol] }}
    </AppNotice>
    <TextField
      v-if="!hasLink(admitting)"
      v-model="name"
      label="Name for its link"
      name="name"
      :placeholder="admitting.node ?? undefined"
    />
  </FormDialog>
</template>

<style scoped>
.why {
  padding: 6px 0;
}
</style>
