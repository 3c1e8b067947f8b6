<script setup lang="ts">
defineProps<{ id: string; label: string; hint?: string; error?: string }>()
</script>

<template>
  <div class="field">
    <label :for="id">{{ label }}</label>
    <slot />
    <p v-if="error" :id="`${id}-note`" class="danger wrap" role="alert">{{ error }}</p>
    <p v-else-if="hint" :id="`${id}-note`" class="muted wrap">{{ hint }}</p>
  </div>
</template>

<style scoped>
.field {
  display: flex;
  flex-direction: column;
  gap: 3px;
  min-width: 0;
  font-size: 12px;
}

.field :deep(.input:not(.mono)) {
  font-size: 13px;
}

label {
  font-weight: 500;
}
</style>
