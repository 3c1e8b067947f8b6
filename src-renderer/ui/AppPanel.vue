<script setup lang="ts">
defineProps<{ title: string; note?: string; untitled?: boolean; scrolls?: boolean }>()
</script>

<template>
  <section class="panel" :aria-label="title">
    <header v-if="!untitled" class="row">
      <h2>{{ title }}</h2>
      <span v-if="note" class="muted clip" :title="note">{{ note }}</span>
      <div class="row push actions"><slot name="actions" /></div>
    </header>
    <div class="body" :class="{ scrolls }" :tabindex="scrolls ? 0 : undefined"><slot /></div>
  </section>
</template>

<style scoped>
.panel {
  display: flex;
  flex-direction: column;
  min-width: 0;
  min-height: 0;
  overflow: hidden;
  border: 1px solid var(--line);
  border-radius: var(--radius);
  background: var(--surface);
}

header {
  flex: none;
  gap: 10px;
  height: 38px;
  padding: 0 6px 0 var(--gap);
  border-bottom: 1px solid var(--line);
  background: var(--header);
}

h2,
.actions {
  flex: none;
}

.body {
  position: relative;
  display: flex;
  flex: 1 1 auto;
  flex-direction: column;
  min-height: 0;
}

.scrolls {
  overflow: auto;
  outline-offset: -2px;
}
</style>
