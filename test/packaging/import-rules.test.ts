import { spawnSync } from 'node:child_process'
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { manifest, root } from '../../resources/scripts/project.js'
import { scratchFolder } from '../support/folders'

const value = (from) => `import { x } from '${from}'`
const type = (from) => `import type { X } from '${from}'`

/** A file, what it imports, and the rule that this breaks. */
const CASES = [
  ['src-main/bundle/a.ts', value('zod'), 'bundle-imports-nothing'],
  ['src-main/formats/a.ts', type('../store/store'), 'formats-imports'],
  ['src-main/links/a.ts', value('../store/store'), 'links-takes-only-types'],
  ['src-main/links/b.ts', value('../store/disk/durable-file')],
  ['src-main/agent/common/a.ts', value('../../store/store'), 'agent-takes-only-types'],
  ['src-main/agent/common/b.ts', type('../../store/store')],
  ['src-main/agent/common/c.ts', value('../../store/metadata')],
  ['src-main/agent/common/d.ts', value('node:fs'), 'agent-does-no-io'],
  ['src-main/agent/common/e.ts', type('../delivery/a'), 'agent-imports-downwards'],
  ['src-main/agent/delivery/a.ts', type('../common/b')],
  ['src-main/agent/forwarding/a.ts', type('../delivery/a'), 'agent-imports-downwards'],
  ['src-main/agent/extra/a.ts', type('../common/b'), 'agent-part-without-a-layer'],
  ['src-main/api/a.ts', type('../agent/common/b'), 'api-imports'],
  ['src-main/api/b.ts', type('../node/a'), 'api-imports'],
  ['src-main/node/a.ts', type('../api/contract')],
  ['src-main/cli/a.ts', value('electron'), 'only-desktop-imports-electron'],
  ['src-main/cli/b.ts', value('vue'), 'package-missing-once-installed'],
  ['src-main/cli/c.ts', value('rolldown'), 'undeclared-package'],
  ['src-main/cli/d.ts', value('./nowhere'), 'unresolved'],
  ['src-main/desktop/a.ts', value('electron')],
  ['src-main/extra/a.ts', value('../store/store'), 'folder-without-a-layer'],
  ['src-main/routing/a.ts', value('./b'), 'no-cycles'],
  ['src-main/routing/b.ts', type('./a')],
  ['src-renderer/a.ts', type('../src-main/store/store'), 'console-imports'],
  ['src-renderer/b.ts', type('../src-main/api/contract')],
  ['src-renderer/c.ts', value('node:fs'), 'console-has-no-node'],
  [
    'src-renderer/D.vue',
    `<script setup lang="ts">${value('../src-main/api/contract')}</script>`,
    'console-takes-only-types',
  ],
  ...['store/store', 'store/metadata', 'store/disk/durable-file', 'api/contract/index'].map(
    (name) => [`src-main/${name}.ts`, 'export {}'],
  ),
]

test('the import check fails on each kind of wrong import, and on no right one', () => {
  const cwd = scratchFolder()
  symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'), 'junction')
  for (const [path, text] of [...CASES, ['package.json', JSON.stringify(manifest)]]) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true })
    writeFileSync(join(cwd, path), text)
  }
  const depcruise = join(root, 'node_modules/dependency-cruiser/bin/dependency-cruise.mjs')
  const args = ['src-main', 'src-renderer', '--config', join(root, '.dependency-cruiser.js')]
  const { status, stdout } = spawnSync(process.execPath, [depcruise, ...args], {
    cwd,
    encoding: 'utf8',
    env: { ...process.env, NO_COLOR: '1' },
  })

  const found = [...stdout.matchAll(/error (\S+): (\S+)/g)].map(([, rule, path]) => [path, rule])
  const expected = CASES.filter(([, , rule]) => rule).map(([path, , rule]) => [path, rule])
  expect(found.sort()).toEqual(expected.sort())
  expect(status).toBeGreaterThan(0)
})
