// `npm start`, with the console rebuilt on every change. Reload the window or the page to see it.
import { resolveConfig } from 'electron-vite'
import { build, mergeConfig } from 'vite'
import { ensureBuilt } from './ensure-built.js'

await ensureBuilt()
const { config } = await resolveConfig({ logLevel: 'warn' }, 'build', 'development')
const forDebugging = { watch: {}, minify: false, sourcemap: true, emptyOutDir: false }
const watcher = await build(mergeConfig(config.renderer, { build: forDebugging }))
watcher.on('event', ({ code }) => code === 'END' && console.error('The console is rebuilt.'))
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void watcher.close())
await import('./start.js')
