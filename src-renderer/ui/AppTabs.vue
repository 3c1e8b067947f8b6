<script setup lang="ts" generic="Tab extends string">
import { TabsContent, TabsList, TabsRoot, TabsTrigger } from 'reka-ui'

defineProps<{ label: string; tabs: readonly { value: Tab; label: string }[] }>()
const current = defineModel<Tab>({ required: true })
</script>

<template>
  <TabsRoot v-model="current" class="stack fill">
    <TabsList class="tabs" :aria-label="label">
      <TabsTrigger v-for="tab in tabs" :key="tab.value" :value="tab.value" class="tab">
        {{ tab.label }}
      </TabsTrigger>
    </TabsList>
    <TabsContent :key="current" :value="current" class="stack fill">
      <slot :name="current" />
    </TabsContent>
  </TabsRoot>
</template>

<style scoped>
.tabs {
  display: flex;
  flex: none;
  gap: 20px;
  border-bottom: 1px solid var(--line);
}

.tab {
  margin-bottom: -1px;
  padding: 4px 2px 7px;
  border: 0;
  border-bottom: 2px solid transparent;
  background: none;
  color: var(--muted);
  font-weight: 500;
  cursor: pointer;
}

.tab:hover,
.tab[data-state='active'] {
  color: var(--text);
}

.tab[data-state='active'] {
  border-color: var(--interactive);
}
</style>
