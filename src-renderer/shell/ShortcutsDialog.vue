<script setup lang="ts">
import AppDialog from '../ui/AppDialog.vue'
import { SCREENS } from './screens'

const GROUPS = {
  'Go to': SCREENS.map(({ label, key }) => [label, 'G', key.toUpperCase()]),
  'On a screen': [
    ['Search', '/'],
    ['Move in a table', '↑', '↓'],
    ['By a page', 'PgUp', 'PgDn'],
    ['To either end', 'Home', 'End'],
    ['Open the row', 'Enter'],
    ['Select the row', 'Space'],
    ['Select a run', 'Shift', '↓'],
    ['Select all', 'Ctrl', 'A'],
    ['Clear the selection', 'Esc'],
    ['This list', '?'],
  ],
}
</script>

<template>
  <AppDialog title="Keyboard shortcuts" :width="560">
    <div class="dialog-body columns">
      <section v-for="(shortcuts, title) in GROUPS" :key="title">
        <h3 class="caption">{{ title }}</h3>
        <div v-for="[label, ...keys] in shortcuts" :key="label" class="row">
          <span class="fill">{{ label }}</span>
          <kbd v-for="(key, index) in keys" :key="index">{{ key }}</kbd>
        </div>
      </section>
    </div>
  </AppDialog>
</template>

<style scoped>
.columns {
  gap: 40px;
}

.row {
  gap: 4px;
  height: 28px;
}
</style>
