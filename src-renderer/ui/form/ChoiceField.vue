<script setup lang="ts" generic="Value">
import { useId } from 'vue'

defineProps<{ label: string; options: readonly { value: Value; label: string; hint: string }[] }>()
const chosen = defineModel<Value>({ required: true })
const name = useId()
</script>

<template>
  <fieldset>
    <legend>{{ label }}</legend>
    <div class="columns">
      <label v-for="option in options" :key="option.label">
        <input
          type="radio"
          :name="name"
          :checked="option.value === chosen"
          @change="chosen = option.value"
        />
        <strong>{{ option.label }}</strong>
        <span class="muted">{{ option.hint }}</span>
      </label>
    </div>
  </fieldset>
</template>

<style scoped>
legend {
  padding: 0 0 3px;
  font-size: 12px;
  font-weight: 500;
}

.columns {
  gap: 8px;
}

label {
  display: grid;
  grid-template-columns: auto 1fr;
  align-content: start;
  align-items: center;
  gap: 2px 8px;
  padding: 8px 10px;
  border: 1px solid var(--line);
  border-radius: 4px;
  cursor: pointer;
}

label:hover {
  background: var(--hover);
}

label:has(:checked) {
  border-color: var(--interactive);
  background: var(--selected);
}

span {
  grid-column: 2;
  font-size: 12px;
}
</style>
