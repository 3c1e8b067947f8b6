import { expect, test, vi } from 'vitest'
import { Alerts } from '../../src-main/node/alerts'
import { NodeClock, START_MS, VirtualTime } from '../simulation/virtual-clock'

test('a repeated alert names its latest cause and how many there were since its first', async () => {
  const time = new VirtualTime()
  const alerts = new Alerts(new NodeClock(time), { write: vi.fn() })
  for (const name of ['a', 'b', 'c']) {
    alerts.notice({ kind: 'deleted', message: `Deleted ${name}.` })
    await time.run(1000)
  }
  expect(alerts.list()).toMatchObject([
    { message: 'Deleted c. (The latest of 3.)', sinceMs: START_MS },
  ])
  alerts.acknowledge('deleted')
  alerts.notice({ kind: 'deleted', message: 'Deleted d.' })
  expect(alerts.list()).toMatchObject([{ message: 'Deleted d.', sinceMs: START_MS + 3000 }])
})
