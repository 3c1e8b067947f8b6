<template>
  <div class="area stack fill"><slot /></div>
</template>

<style scoped>
.area {
  position: relative;
  overflow: auto;
}

.area > :deep(*) {
  flex: none;
}
</style>
