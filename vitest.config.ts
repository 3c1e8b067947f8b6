import { resolve } from 'node:path'
import vue from '@vitejs/plugin-vue'
import { defineConfig } from 'vitest/config'

/** Suites that need other agents, the npm registry or root. `--mode` picks one. */
const SEPARATE_SUITES = { interop: 'test/interop/peers', packaging: 'test/packaging/installed' }

export default defineConfig(({ mode }) => {
  const separate = SEPARATE_SUITES[mode]
  return {
    plugins: [vue()],
    test: {
      // Loading the real package from Node.js would start a download.
      alias: { electron: resolve('test/desktop/electron-double.ts') },
      include: [`${separate ?? 'test'}/**/*.test.ts`],
      exclude: separate ? [] : Object.values(SEPARATE_SUITES).map((folder) => `${folder}/**`),
      fileParallelism: mode !== 'interop',
      ...(mode === 'packaging' && { maxWorkers: 2 }),
      env: { WAYSTATION_TESTS_STARTED_MS: String(Date.now()) },
      testTimeout: 60_000,
      hookTimeout: 120_000,
      expect: { poll: { timeout: 30_000, interval: 25 } },
    },
  }
})
