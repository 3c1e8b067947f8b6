<script setup lang="ts" generic="Value">
import { useId } from 'vue'

defineProps<{ label: string; options: readonly { value: Value; label: string }[] }>()
const chosen = defineModel<Value>({ required: true })
const name = useId()
</script>

<template>
  <div class="segments" role="radiogroup" :aria-label="label">
    <label v-for="option in options" :key="option.label">
      <input
        type="radio"
        :name="name"
        :checked="option.value === chosen"
        @change="chosen = option.value"
      />
      {{ option.label }}
    </label>
  </div>
</template>

<style scoped>
.segments {
  display: inline-flex;
  flex: none;
  width: fit-content;
  padding: 1px;
  border: 1px solid var(--line-strong);
  border-radius: 4px;
  background: var(--field);
}

label {
  position: relative;
  padding: 0 10px;
  border-radius: 3px;
  color: var(--muted);
  font-weight: 500;
  line-height: 24px;
  white-space: nowrap;
}

label:hover {
  color: var(--text);
}

label:has(:checked) {
  background: var(--interactive);
  color: var(--on-interactive);
}

label:has(:focus-visible) {
  outline: 2px solid var(--text);
}

.segments input {
  position: absolute;
  inset: 0;
  width: 100%;
  height: 100%;
  opacity: 0;
  cursor: pointer;
}
</style>
