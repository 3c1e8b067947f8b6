<script setup lang="ts">
import { Send } from '@lucide/vue'
import { messageOf } from '../../src-main/bundle/fault'
import { go, hrefTo, route } from '../shell/router'
import AppButton from '../ui/AppButton.vue'
import AppNotice from '../ui/AppNotice.vue'
import AppPanel from '../ui/AppPanel.vue'
import AppScreen from '../ui/AppScreen.vue'
import DropZone from '../ui/DropZone.vue'
import { tell } from '../ui/feedback'
import { useForm } from '../ui/form/form'
import { plural } from '../ui/format'
import DeliveryFields from './DeliveryFields.vue'
import EndFields from './EndFields.vue'
import MoreOptions from './MoreOptions.vue'
import OutlookPanel from './OutlookPanel.vue'
import PayloadInput from './PayloadInput.vue'
import { useSend } from './store'

const send = useSend()

const { submit, error } = useForm(async () => {
  const sent = await send.send().catch((failure: unknown) => {
    // An upload goes on after the operator leaves the form, which then cannot show its failure.
    if (route.value.screen !== 'send') tell(`Not sent. ${messageOf(failure)}`, { failed: true })
    throw failure
  })
  tell(`${plural(sent.length, 'bundle')} safely on disk.`)
  const warning = sent.find((it) => it.warning)?.warning
  if (warning) tell(warning, { failed: true })
  if (route.value.screen === 'send') go(hrefTo('timelines', sent.at(-1)?.id))
})
</script>

<template>
  <AppScreen title="Send" about="A bundle is on disk before it counts as sent">
    <form
      class="panes fill"
      novalidate
      @submit.prevent="submit"
      @keydown.ctrl.enter.prevent="submit"
    >
      <AppPanel title="New bundle" untitled>
        <DropZone class="fields stack fill" @pick="send.attach">
          <EndFields v-model="send.options" />
          <PayloadInput />
          <DeliveryFields v-model="send.options" />
          <details>
            <summary>Superseding and more options</summary>
            <MoreOptions v-model="send.options" />
          </details>
        </DropZone>
        <AppNotice v-if="error" class="error" severity="critical" role="alert">{{
          error
        }}</AppNotice>
        <div class="dialog-footer">
          <span class="muted">Ctrl+Enter sends</span>
          <AppButton kind="primary" :icon="Send" :disabled="send.sending" submit>
            {{ send.sending ? 'Sending…' : 'Send' }}
          </AppButton>
        </div>
      </AppPanel>
      <OutlookPanel />
    </form>
  </AppScreen>
</template>

<style scoped>
.panes {
  display: grid;
  grid-template: minmax(0, 1fr) / minmax(0, 2fr) minmax(300px, 1fr);
  gap: var(--gap);
}

.fields {
  position: relative;
  padding: 14px 16px;
  overflow: auto;
  outline-offset: -4px;
}

.error {
  margin: 0 16px 12px;
}
</style>
