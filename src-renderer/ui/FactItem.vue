<script setup lang="ts">
defineProps<{ label: string }>()
</script>

<template>
  <div class="wrap">
    <dt class="caption">{{ label }}</dt>
    <dd><slot /></dd>
  </div>
</template>
