<script setup lang="ts">
defineProps<{ title: string; about?: string }>()
</script>

<template>
  <div class="screen">
    <header class="row">
      <slot name="before" />
      <h1>{{ title }}</h1>
      <p v-if="about" class="muted clip" :title="about">{{ about }}</p>
      <div class="row push actions"><slot name="actions" /></div>
    </header>
    <slot />
  </div>
</template>

<style scoped>
.screen {
  display: flex;
  flex-direction: column;
  gap: var(--gap);
  height: 100%;
  min-width: 860px;
  min-height: 520px;
  padding: var(--gap) 16px 16px;
}

header {
  flex: none;
  gap: 12px;
  height: 28px;
}

h1,
.actions {
  flex: none;
}
</style>
