import type { Client } from './client'
import { failure } from './failure'

type Branch = Record<string, unknown>

/** `links[0].port` and `links.0.port` are the same. */
function keysOf(path: string): string[] {
  return path.split(/[.[\]]+/).filter((key) => key !== '')
}

function branch(value: unknown, path: string): Branch {
  if (typeof value === 'object' && value !== null) return value as Branch
  throw failure('not-found', `There is no setting ${path}. "waystation settings" shows them all.`)
}

export function valueAt(settings: unknown, path: string): unknown {
  return keysOf(path).reduce((value, key) => {
    const parent = branch(value, path)
    return Object.hasOwn(parent, key) ? parent[key] : branch(undefined, path)
  }, settings)
}

function changed(
  value: unknown,
  [key, ...rest]: string[],
  change: (old: unknown) => unknown,
  path: string,
): unknown {
  if (key === undefined) return change(value)
  const parent = branch(value, path)
  const child = changed(parent[key], rest, change, path)
  if (!Array.isArray(parent)) return { ...parent, [key]: child }
  if (!/^\d+$/.test(key) || Number(key) > parent.length) return branch(undefined, path)
  return parent.toSpliced(Number(key), 1, ...(child === undefined ? [] : [child]))
}

/** A change to undefined takes an item out of its list, and puts a field back to its default. */
export async function changeSetting(
  client: Client,
  path: string,
  change: (old: unknown) => unknown,
): Promise<void> {
  const keys = keysOf(path)
  const [top = ''] = keys
  const value = branch(changed(await client.call('settings.get', {}), keys, change, path), path)[
    top
  ]
  if (value === undefined) throw failure('invalid', `Give ${path} a value with "settings set".`)
  await client.call('settings.update', { patch: { [top]: value } })
}
