<script setup lang="ts">
import { Keyboard } from '@lucide/vue'
import type { Severity } from '../api/types'
import StatusSymbol from '../ui/StatusSymbol.vue'
import { worstAlert } from './alerts'
import { useNode } from './node-store'
import { hrefTo, route } from './router'
import { SCREEN_GROUPS, screenOf, type Screen } from './screens'

defineEmits<{ help: [] }>()
const node = useNode()
const compact = new Intl.NumberFormat('en', { notation: 'compact' })

function countOn(screen: Screen): string {
  const count = node.status && screen.count?.(node.status)
  return count ? compact.format(count) : ''
}

function worstOn({ name }: Screen): Severity | undefined {
  return worstAlert(node.status, name)?.severity
}
</script>

<template>
  <nav aria-label="Screens">
    <ul v-for="(screens, group) in SCREEN_GROUPS" :key="group" :aria-label="group">
      <li v-for="screen in screens" :key="screen.name">
        <a
          class="item"
          :href="hrefTo(screen.name)"
          :title="`${screen.label} (G, then ${screen.key.toUpperCase()})`"
          :aria-current="screen === screenOf(route) ? 'page' : undefined"
        >
          <component :is="screen.icon" :size="16" />
          <span class="label">{{ screen.label }}</span>
          <span class="push count">{{ countOn(screen) }}</span>
          <StatusSymbol v-if="worstOn(screen)" :severity="worstOn(screen) ?? 'off'" :size="10" />
        </a>
      </li>
    </ul>
    <button type="button" class="item help" @click="$emit('help')">
      <Keyboard :size="16" /> <span class="label">Shortcuts</span>
      <kbd class="push" aria-hidden="true">?</kbd>
    </button>
  </nav>
</template>

<style scoped>
nav {
  display: flex;
  flex: none;
  flex-direction: column;
  width: 176px;
  padding: 0 8px 8px;
  overflow: auto;
  border-right: 1px solid var(--line);
  background: var(--header);
}

ul {
  padding: 8px 0;
}

ul + ul {
  border-top: 1px solid var(--line);
}

.item {
  display: flex;
  flex: none;
  align-items: center;
  gap: 8px;
  height: 32px;
  padding: 0 8px 0 10px;
  border: 0;
  border-radius: 4px;
  background: none;
  color: var(--muted);
  font-weight: 500;
  text-decoration: none;
  cursor: pointer;
}

.item:hover {
  background: var(--hover);
  color: var(--text);
}

.item[aria-current] {
  background: var(--selected);
  color: var(--text);
}

.item[aria-current] > svg:first-child {
  color: var(--link);
}

.count {
  font-size: 11px;
}

.help {
  margin-top: auto;
}

kbd {
  padding: 0 5px;
  font-size: 11px;
}

@media (width < 1160px) {
  nav {
    width: 60px;
    padding-inline: 6px;
  }
  .item {
    position: relative;
    gap: 2px;
    padding: 0 2px 0 15px;
  }
  .label {
    position: absolute;
    width: 1px;
    overflow: hidden;
    clip-path: inset(50%);
  }
  .count,
  kbd {
    display: none;
  }
}
</style>
