import { onUnmounted } from 'vue'
import { go, hrefTo } from './router'
import { SCREENS } from './screens'

const CHORD_MS = 1500
const TAKES_TEXT = 'input:not([type=checkbox], [type=radio]), textarea, select, [role=dialog]'

export function useShortcuts(help: () => void): void {
  let chordStartMs = -Infinity

  function onKey(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return
    if (event.target instanceof Element && event.target.closest(TAKES_TEXT)) return
    const key = event.key.toLowerCase()
    const inChord = event.timeStamp - chordStartMs < CHORD_MS
    const screen = inChord ? SCREENS.find((candidate) => candidate.key === key) : undefined
    chordStartMs = key === 'g' && !inChord ? event.timeStamp : -Infinity

    if (screen) go(hrefTo(screen.name))
    else if (key === '?') help()
    else if (key === '/') document.querySelector<HTMLElement>('input[type=search]')?.focus()
    else return
    event.preventDefault()
  }

  addEventListener('keydown', onKey)
  onUnmounted(() => removeEventListener('keydown', onKey))
}
