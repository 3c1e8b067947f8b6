import { describe, expect, it, vi } from 'vitest'
import { Gateway } from '../../../src-main/api/gateway'
import { standInNode } from './stand-in'

const named = (name) => standInNode({ call: async () => name })

function standInDemo() {
  const nodes = ['field', 'relay'].map((view) => ({ view, label: view, api: named(view) }))
  return { nodes, stop: vi.fn(async () => undefined) }
}

const caller = (gateway) => (name, view) => gateway.call({ name, view }, { kind: 'program' })

describe('the gateway', () => {
  it('starts one demo for two clicks, and reaches each node by its view', async () => {
    const demo = standInDemo()
    const startDemo = vi.fn(async () => demo)
    const call = caller(new Gateway({ own: named('own'), startDemo }))
    expect((await call('status', 'relay')).error).toMatchObject({ code: 'not-found' })

    const [started] = await Promise.all([call('demo.start'), call('demo.start')])
    expect(started.result).toMatchObject({ running: true, hasOwnNode: true })
    expect(startDemo).toHaveBeenCalledOnce()
    expect((await call('status', 'relay')).result).toBe('relay')
    expect((await call('status')).result).toBe('own')

    expect((await call('demo.stop', 'relay')).result.nodes).toEqual([])
    expect(demo.stop).toHaveBeenCalledOnce()
    expect(demo.nodes.map(({ api }) => api.listeners.size)).toEqual([0, 0])
  })

  it('can start the demo again after a failed start', async () => {
    const startDemo = vi.fn(async () => standInDemo()).mockRejectedValueOnce(new Error('No room.'))
    const call = caller(new Gateway({ own: named('own'), startDemo }))
    expect((await call('demo.start')).error.message).toContain('No room.')
    expect((await call('demo.start')).result.running).toBe(true)
  })

  it('marks events with their view', async () => {
    const demo = standInDemo()
    const own = named('own')
    const gateway = new Gateway({ own, startDemo: async () => demo })
    const batches = []
    gateway.subscribe((batch) => batches.push(batch))
    await caller(gateway)('demo.start')
    own.emit(['a'])
    demo.nodes[1].api.emit(['b'])
    expect(batches).toEqual([{ events: ['a'] }, { view: 'relay', events: ['b'] }])
  })

  it('stops a demo that is still starting when the host stops', async () => {
    const demo = standInDemo()
    let finish
    const startDemo = () => new Promise((resolve) => (finish = resolve))
    const gateway = new Gateway({ own: named('own'), startDemo })
    void caller(gateway)('demo.start')
    await expect.poll(() => finish).toBeDefined()
    const stopped = gateway.stop()
    finish(demo)
    await stopped
    expect(demo.stop).toHaveBeenCalledOnce()
  })

  it('with no node of its own, shows the first demo node and will not leave the demo', async () => {
    const call = caller(new Gateway({ demo: standInDemo() }))
    expect((await call('status')).result).toBe('field')
    expect((await call('demo.stop')).error.code).toBe('conflict')
    expect((await call('demo.status')).result).toMatchObject({ running: true, hasOwnNode: false })
  })
})
