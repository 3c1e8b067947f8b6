<script setup lang="ts">
import { liveQuery } from '../api/live-query'
import type { InputOf } from '../api/types'
import AppNotice from '../ui/AppNotice.vue'
import { formatBytes, plural } from '../ui/format'

const { rule } = defineProps<{ rule: InputOf<'superseding.preview'> }>()
const preview = liveQuery('superseding.preview', () => rule, {
  everyMs: 2000,
  showsOwnError: true,
}).follow()
</script>

<template>
  <AppNotice severity="standby" role="status">
    <template v-if="preview.data && !preview.error">
      It matches {{ plural(preview.data.matchingBundles, 'bundle') }} held now, and would have
      removed
      <strong>{{ plural(preview.data.supersededBundles, 'bundle') }}</strong>
      ({{ formatBytes(preview.data.supersededBytes) }}).
    </template>
    <template v-else>What the rule would do shows here once it is complete.</template>
  </AppNotice>
</template>
