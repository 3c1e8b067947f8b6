import { defineStore } from 'pinia'
import { computed, ref, watchEffect } from 'vue'

const KEY = 'waystation.theme'

export const THEMES = [
  { value: 'dark', label: 'Dark' },
  { value: 'light', label: 'Light' },
  { value: 'system', label: 'As the system' },
] as const

export const useTheme = defineStore('theme', () => {
  const saved = THEMES.find(({ value }) => value === localStorage.getItem(KEY))
  const choice = ref(saved?.value ?? 'dark')

  const system = matchMedia('(prefers-color-scheme: light)')
  const systemIsLight = ref(system.matches)
  system.addEventListener('change', (event) => (systemIsLight.value = event.matches))

  const current = computed(() => {
    if (choice.value !== 'system') return choice.value
    return systemIsLight.value ? 'light' : 'dark'
  })

  watchEffect(
    () => {
      document.documentElement.dataset.theme = current.value
      localStorage.setItem(KEY, choice.value)
    },
    { flush: 'sync' },
  )

  function toggle(): void {
    choice.value = current.value === 'dark' ? 'light' : 'dark'
  }

  return { choice, current, toggle }
})
