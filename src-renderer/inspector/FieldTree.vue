<script setup lang="ts">
import { ChevronDown, ChevronRight } from '@lucide/vue'
import { useId, watch } from 'vue'
import type { FieldLine } from './field-tree'

const { lines, closed } = defineProps<{
  lines: readonly FieldLine[]
  closed: ReadonlySet<string>
}>()
const emit = defineEmits<{ toggle: [path: string] }>()
const current = defineModel<string>({ required: true })
const id = useId()

function onKey(event: KeyboardEvent): void {
  const index = lines.findIndex(({ path }) => path === current.value)
  const hasChildren = (lines[index]?.field.children.length ?? 0) > 0
  const isOpen = hasChildren && !closed.has(current.value)
  const move = (to: number): void => void (current.value = lines[to]?.path ?? current.value)
  const toggle = (): void => emit('toggle', current.value)
  const actions: Record<string, () => void> = {
    ArrowDown: () => move(index + 1),
    ArrowUp: () => move(index - 1),
    Home: () => move(0),
    End: () => move(lines.length - 1),
    ArrowRight: hasChildren && !isOpen ? toggle : () => move(index + 1),
    ArrowLeft: isOpen ? toggle : () => (current.value = current.value.replace(/\.\d+$/, '')),
  }
  if (event.key in actions) event.preventDefault()
  actions[event.key]?.()
}

watch(
  current,
  (path) => document.getElementById(`${id}-${path}`)?.scrollIntoView({ block: 'nearest' }),
  { flush: 'post' },
)
</script>

<template>
  <ul
    role="tree"
    class="fill"
    aria-label="Fields"
    tabindex="0"
    :aria-activedescendant="`${id}-${current}`"
    @keydown="onKey"
  >
    <li
      v-for="{ path, depth, field } in lines"
      :id="`${id}-${path}`"
      :key="path"
      role="treeitem"
      class="row"
      :style="{ paddingLeft: `${6 + depth * 16}px` }"
      :aria-level="depth + 1"
      :aria-selected="path === current"
      :aria-expanded="field.children.length > 0 ? !closed.has(path) : undefined"
      @click="current = path"
    >
      <span class="twist muted">
        <component
          :is="closed.has(path) ? ChevronRight : ChevronDown"
          v-if="field.children.length > 0"
          :size="14"
          @click="emit('toggle', path)"
        />
      </span>
      <span
        class="name"
        :class="depth === 0 ? 'top' : 'muted'"
        :style="{ minWidth: `${170 - depth * 16}px` }"
        >{{ field.name }}</span
      >
      <code class="clip" :title="field.value">{{ field.value }}</code>
    </li>
  </ul>
</template>

<style scoped>
ul {
  padding: 4px 0;
  overflow: auto;
  outline-offset: -2px;
}

li {
  height: 23px;
  padding-right: 8px;
  cursor: pointer;
}

li:hover {
  background: var(--hover);
}

li[aria-selected='true'] {
  background: var(--selected);
}

.twist {
  display: flex;
  flex: none;
  width: 14px;
  margin-right: -4px;
}

.name {
  flex: none;
}

.top {
  font-weight: 600;
}
</style>
