import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { effectScope, ref } from 'vue'
import { connect, view } from '../../src-renderer/api/client'
import { liveQuery, queryFailure, startQueries } from '../../src-renderer/api/live-query'

describe('a live query', () => {
  const search = ref('')
  const paused = ref(false)
  let calls, emit, screen, query

  const pass = (ms) => vi.advanceTimersByTimeAsync(ms)
  const changed = (topic, from) =>
    emit({ view: from, events: [{ type: 'changed', topics: [topic] }] })

  function answer(reply) {
    calls.at(-1).resolve(reply)
    return pass(0)
  }

  beforeEach(() => {
    vi.useFakeTimers()
    vi.stubGlobal('document', { hidden: false })
    calls = []
    search.value = ''
    paused.value = false
    view.value = undefined
    connect({
      call: (call) => new Promise((resolve) => calls.push({ ...call, resolve })),
      onEvents: (listener) => (emit = listener),
    })
    startQueries()
    screen = effectScope()
    const options = { topics: ['log'], paused: () => paused.value }
    query = screen.run(() =>
      liveQuery('log.list', () => ({ search: search.value }), options).follow(),
    )
  })

  afterEach(() => {
    screen.stop()
    vi.useRealTimers()
    vi.unstubAllGlobals()
  })

  it('has one request in flight, and then asks only for the latest input', async () => {
    for (const text of ['a', 'ab', 'abc']) {
      search.value = text
      changed('log')
      await pass(1000)
    }
    expect(calls).toHaveLength(1)
    await answer({ ok: true, result: [] })
    expect(calls.map(({ input }) => input.search)).toEqual(['', 'abc'])
  })

  it('asks again for its own topic on its own node, and for nothing else', async () => {
    await answer({ ok: true, result: [] })
    changed('links')
    changed('log', 'relay')
    await pass(5000)
    expect(calls).toHaveLength(1)
    changed('log')
    await pass(200)
    expect(calls).toHaveLength(2)
  })

  it('keeps still while paused, and catches up after', async () => {
    await answer({ ok: true, result: [] })
    paused.value = true
    changed('log')
    await pass(5000)
    expect(calls).toHaveLength(1)
    paused.value = false
    await pass(200)
    expect(calls).toHaveLength(2)
  })

  it('stops when its screen closes', async () => {
    await answer({ ok: true, result: [] })
    screen.stop()
    changed('log')
    await pass(5000)
    expect(calls).toHaveLength(1)
  })

  it('never shows one node’s answer as another’s', async () => {
    view.value = 'relay'
    await pass(0)
    await answer({ ok: true, result: ['from the first node'] })
    expect(query.data).toBeUndefined()
    expect(calls.at(-1).view).toBe('relay')
  })

  it('keeps its data when the node goes away, and reports any other failure', async () => {
    await answer({ ok: true, result: ['kept'] })
    void query.refresh()
    await answer({ ok: false, error: { code: 'unavailable', message: 'Gone.' } })
    expect([query.data, queryFailure.value]).toEqual([['kept'], undefined])
    await pass(1000)
    await answer({ ok: false, error: { code: 'damaged', message: 'Unreadable.' } })
    expect(queryFailure.value.message).toBe('Unreadable.')
  })
})
