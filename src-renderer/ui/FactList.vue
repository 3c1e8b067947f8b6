<template>
  <dl class="facts"><slot /></dl>
</template>

<style scoped>
.facts {
  display: flex;
  flex: none;
  flex-wrap: wrap;
  gap: 8px 28px;
}
</style>
