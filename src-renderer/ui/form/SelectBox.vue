<script setup lang="ts" generic="Value">
const { options } = defineProps<{ options: readonly { value: Value; label: string }[] }>()
const chosen = defineModel<Value>()

function choose({ target }: Event): void {
  if (target instanceof HTMLSelectElement) chosen.value = options[target.selectedIndex]?.value
}
</script>

<template>
  <select class="input" @change="choose">
    <option v-for="option in options" :key="option.label" :selected="option.value === chosen">
      {{ option.label }}
    </option>
  </select>
</template>
