<script setup lang="ts">
import mark from '../../resources/icons/icon.svg'
import NodeBanner from './NodeBanner.vue'

defineProps<{ title: string; quiet?: boolean }>()
</script>

<template>
  <main class="welcome" tabindex="-1">
    <div class="card stack">
      <NodeBanner v-if="!quiet" />
      <header class="row">
        <img :src="mark" alt="" width="40" height="40" />
        <h1>{{ title }}</h1>
      </header>
      <slot />
    </div>
  </main>
</template>

<style scoped>
.welcome {
  display: flex;
  height: 100%;
  padding: 16px;
  overflow: auto;
  background: radial-gradient(ellipse at 50% -30%, var(--selected), var(--base) 70%);
}

.card {
  gap: 16px;
  width: 760px;
  margin: auto;
  padding: 24px 28px;
  border: 1px solid var(--line);
  border-radius: 10px;
  background: var(--surface);
  box-shadow: var(--shadow);
}

header {
  gap: 12px;
}

h1 {
  font-size: 20px;
}
</style>
