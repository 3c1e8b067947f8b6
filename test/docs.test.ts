import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { describe, expect, test } from 'vitest'
import { orThrow } from '../src-main/bundle/fault'
import { LIMITS } from '../src-main/bundle/limits'
import { parseSettings } from '../src-main/settings/parse'

const ROOT = fileURLToPath(new URL('..', import.meta.url))
const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

const read = (path) => readFileSync(join(ROOT, path), 'utf8').replaceAll('\r\n', '\n')
const prose = (path) => read(path).replace(/^ *```.*?^ *```/gms, '')
const captures = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1])

/** As GitHub makes them: a repeated heading gains a number. */
function anchorsOf(path) {
  const slugs = captures(prose(path), /^#+ (.+)$/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  )
  return slugs.map((slug, at) => {
    const earlier = slugs.slice(0, at).filter((other) => other === slug).length
    return earlier === 0 ? slug : `${slug}-${earlier}`
  })
}

function linksOf(page) {
  const text = prose(page).replace(/`[^`\n]*`/g, '')
  const patterns = [/\]\(([^)\s]+)/g, /^\[[^\]]+\]: +(\S+)/gm, /\b(?:src|srcset|href)="([^"]+)"/g]
  return patterns
    .flatMap((pattern) => captures(text, pattern))
    .filter((link) => !/^[a-z]+:/.test(link))
}

function resolves(page, link) {
  const [file, anchor] = decodeURI(link).split('#')
  const target = file === '' ? page : join(dirname(page), file)
  return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
}

test.each(PAGES)('every relative link in %s resolves', (page) => {
  expect(linksOf(page).filter((link) => !resolves(page, link))).toEqual([])
})

describe('the conformance page', () => {
  const text = prose('docs/conformance.md')
  const cited = [...text.matchAll(/`((?:[\w-]+\/)+[\w-]+)`((?:,? “[^”]+”)*)/g)].map(
    ([, file, names]) => ({
      path: `test/${file}.test.ts`,
      names: captures(names, /“([^”]+)”/g),
    }),
  )

  /** A test's name is the string before its function. */
  const testsIn = (path) =>
    [...read(path).matchAll(/\(\s*(['"])((?:(?!\1).)+)\1,\s*(?:async )?\(/g)].map(
      (match) => match[2],
    )

  test('cites test files that exist', () => {
    expect(cited.length).toBeGreaterThan(0)
    expect(cited.filter(({ path }) => !existsSync(join(ROOT, path)))).toEqual([])
  })

  test('cites tests that are in those files', () => {
    const isIn = (path, name) =>
      testsIn(path).some((it) =>
        name.endsWith('…') ? it.startsWith(name.slice(0, -1)) : it === name,
      )
    const missing = cited.flatMap(({ path, names }) =>
      names.filter((name) => !isIn(path, name)).map((name) => `${path}: ${name}`),
    )
    expect(missing).toEqual([])
    expect(cited.flatMap(({ names }) => names)).toEqual(captures(text, /“([^”]+)”/g))
  })
})

test('the limits page names every limit, and no others', () => {
  const listed = captures(read('docs/limits.md'), /^\| `(\w+)`/gm)
  expect(listed.sort()).toEqual(Object.keys(LIMITS).sort())
})

test('the example on the settings page is valid', () => {
  const [example] = captures(read('docs/settings.md'), /```json\n(.*?)```/gs)
  const written = JSON.parse(example)
  expect(orThrow(parseSettings(written))).toMatchObject(written)
})
