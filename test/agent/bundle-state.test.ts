import { expect, test } from 'vitest'
import { NEXT_STATES } from '../../src-main/agent/bundles/bundle-state'
import { testNetwork } from '../simulation/network'

test('a change of state that the table does not allow is refused, and changes nothing', async () => {
  const node = await testNetwork().node(1)
  const id = await node.send('ipn:2.1')
  const stored = node.stages.catalog.find(id)
  expect(() => stored.moveTo('inbox')).toThrow(`Bundle ${id} cannot go from queued to inbox`)
  expect(() => (stored.state = 'inbox')).toThrow(TypeError)
  expect(stored.state).toBe('queued')
})

test('every state of a stored bundle can be reached, and can be left by deleting it', () => {
  const reached = new Set(['storing'])
  for (const state of reached) for (const next of NEXT_STATES[state]) reached.add(next)
  expect([...reached, 'arriving'].sort()).toEqual(Object.keys(NEXT_STATES).sort())
  const ends = [...reached].filter((state) => !NEXT_STATES[state].includes('released'))
  expect(ends).toEqual(['released'])
})
