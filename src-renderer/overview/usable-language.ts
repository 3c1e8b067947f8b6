// In the C locale Chromium reports `en-US@posix`, which is no language tag. uPlot gives it to Intl
// as it loads, and would throw before anything was drawn.
const language = navigator.language.replace(/@.*/, '')
if (language !== navigator.language)
  Object.defineProperty(navigator, 'language', { value: language })
