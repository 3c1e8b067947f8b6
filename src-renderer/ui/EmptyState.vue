<script setup lang="ts">
import type { Component } from 'vue'

defineProps<{ title: string; icon?: Component }>()
</script>

<template>
  <div class="empty">
    <component :is="icon" v-if="icon" :size="26" :stroke-width="1.5" class="muted" />
    <strong>{{ title }}</strong>
    <p class="muted wrap"><slot /></p>
    <div v-if="$slots.action" class="row action"><slot name="action" /></div>
  </div>
</template>

<style scoped>
.empty {
  display: flex;
  flex: 1 0 auto;
  flex-direction: column;
  align-items: center;
  justify-content: center;
  gap: 4px;
  padding: 16px 20px;
  text-align: center;
}

p {
  max-width: 460px;
  text-wrap: balance;
}

.action {
  margin-top: 8px;
}
</style>
