<script setup lang="ts">
import { Copy, FileBadge, Trash2 } from '@lucide/vue'
import { reactive, ref } from 'vue'
import { command } from '../api/live-query'
import { hrefTo } from '../shell/router'
import AppButton from '../ui/AppButton.vue'
import AppNotice from '../ui/AppNotice.vue'
import AppPanel from '../ui/AppPanel.vue'
import EmptyState from '../ui/EmptyState.vue'
import { afterWarning, copy } from '../ui/feedback'
import FormDialog from '../ui/form/FormDialog.vue'
import PemField from '../ui/form/PemField.vue'
import type { Column } from '../ui/table/column'
import DataTable from '../ui/table/DataTable.vue'
import OwnFingerprint from './OwnFingerprint.vue'
import { useSecurity } from './store'

const COLUMNS: Column<{ subject: string; fingerprint: string }>[] = [
  { key: 'subject', label: 'Authority', text: (row) => row.subject },
  { key: 'fingerprint', label: 'Fingerprint', mono: true, text: (row) => row.fingerprint },
]

const tls = useSecurity().tls.follow()
const dialog = ref<'certificate' | 'authorities'>()
const pem = reactive({ certificate: '', privateKey: '', authorities: '' })

function close(): void {
  dialog.value = undefined
  Object.assign(pem, { certificate: '', privateKey: '', authorities: '' })
}

function installCertificate(): Promise<unknown> {
  return command('tls.install', { certificate: pem.certificate, privateKey: pem.privateKey })
}

function installAuthorities(): Promise<unknown> {
  const each = pem.authorities.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g)
  return command('tls.install', { authorities: each ?? [pem.authorities] })
}

function distrust(): void {
  const message = 'Links that rely on them will not come up until you set them again.'
  afterWarning({ title: 'Remove every authority?', message, action: 'Remove them' }, () =>
    command('tls.install', { authorities: [] }),
  )
}
</script>

<template>
  <AppPanel title="This node's certificate">
    <template #actions>
      <AppButton :icon="Copy" kind="quiet" @click="copy(tls.data?.certificate ?? '')"
        >Copy as PEM</AppButton
      >
      <AppButton :icon="FileBadge" kind="quiet" @click="dialog = 'certificate'"
        >Install your own</AppButton
      >
    </template>
    <div class="stack padded">
      <OwnFingerprint />
      <p class="muted">
        To pair, read this to the neighbour's operator, and put theirs on your link to them under
        <a :href="hrefTo('links')">Links</a>. From then on the link passes nothing to anyone else.
      </p>
    </div>
  </AppPanel>
  <AppPanel title="Trusted authorities">
    <template #actions>
      <AppButton v-if="tls.data?.authorities.length" :icon="Trash2" kind="quiet" @click="distrust">
        Remove all
      </AppButton>
      <AppButton :icon="FileBadge" kind="quiet" @click="dialog = 'authorities'"
        >Set authorities</AppButton
      >
    </template>
    <DataTable
      v-if="tls.data?.authorities.length"
      label="Trusted authorities"
      :columns="COLUMNS"
      :rows="tls.data.authorities"
    />
    <EmptyState v-else-if="tls.data" title="No authorities">
      Pairing needs none. If your organisation issues certificates to its nodes, set its CA here.
    </EmptyState>
  </AppPanel>

  <FormDialog
    v-if="dialog === 'certificate'"
    title="Install your own certificate"
    action="Replace the certificate"
    :width="720"
    :task="installCertificate"
    @close="close"
  >
    <PemField
      v-model="pem.certificate"
      label="Certificate"
      name="certificate"
      hint="PEM. It must name this node's ID."
    />
    <PemField v-model="pem.privateKey" label="Private key" name="privateKey" />
    <AppNotice severity="caution"
      >The fingerprint changes, so paired neighbours must pair again.</AppNotice
    >
  </FormDialog>
  <FormDialog
    v-if="dialog === 'authorities'"
    title="Set trusted authorities"
    action="Trust these"
    :width="720"
    :task="installAuthorities"
    @close="close"
  >
    <PemField
      v-model="pem.authorities"
      label="CA certificates"
      name="authorities"
      hint="PEM, one after another. They take the place of the present list."
    />
  </FormDialog>
</template>
