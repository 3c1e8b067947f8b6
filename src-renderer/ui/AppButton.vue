<script setup lang="ts">
import type { Component } from 'vue'

defineProps<{
  icon?: Component
  /** Names a button that shows only its icon. */
  label?: string
  kind?: 'primary' | 'quiet' | 'danger'
  href?: string
  submit?: boolean
}>()
</script>

<template>
  <component
    :is="href ? 'a' : 'button'"
    class="button"
    :class="[kind ?? (label && 'quiet'), { 'icon-only': !$slots.default }]"
    :href="href"
    :type="href ? undefined : submit ? 'submit' : 'button'"
    :aria-label="label"
    :title="label"
  >
    <component :is="icon" v-if="icon" :size="15" aria-hidden="true" />
    <slot />
  </component>
</template>
