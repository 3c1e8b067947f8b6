<script setup lang="ts">
import { Search } from '@lucide/vue'

defineProps<{ label: string }>()
const text = defineModel<string>({ required: true })
</script>

<template>
  <div class="search">
    <Search :size="14" class="muted" />
    <input
      v-model.trim="text"
      type="search"
      class="input"
      maxlength="200"
      spellcheck="false"
      :aria-label="label"
      :placeholder="label"
    />
  </div>
</template>

<style scoped>
.search {
  position: relative;
  flex: 0 1 260px;
  min-width: 100px;
}

svg {
  position: absolute;
  top: 7px;
  left: 8px;
}

.input {
  height: 28px;
  padding-left: 28px;
}
</style>
