<script setup lang="ts">
import { FolderOpen } from '@lucide/vue'
import { computed } from 'vue'
import { desktop } from '../../api/client'
import { liveQuery, noInput } from '../../api/live-query'
import AppButton from '../AppButton.vue'
import { attempt } from '../feedback'
import TextField from './TextField.vue'

defineProps<{ label: string; required?: boolean; placeholder: string }>()
const folder = defineModel<string | undefined>()

const choices = liveQuery('folders.choices', noInput, { everyMs: 3000 }).follow()
const hint = computed(() => {
  if (!choices.data) return undefined
  const media = choices.data.media.length > 0 ? ' Mounted media are in the list.' : ''
  return `A plain name is a folder inside ${choices.data.base}.${media}`
})

function browse(): void {
  attempt(async () => (folder.value = (await desktop()?.chooseFolder()) ?? folder.value))
}
</script>

<template>
  <TextField
    v-model="folder"
    name="folder"
    mono
    :label="label"
    :required="required"
    :placeholder="placeholder"
    :hint="hint"
    :suggestions="choices.data?.media"
  >
    <AppButton v-if="desktop()" :icon="FolderOpen" @click="browse">Browse</AppButton>
  </TextField>
</template>
