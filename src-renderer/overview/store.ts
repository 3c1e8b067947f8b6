import { defineStore } from 'pinia'
import { command, liveQuery, noInput } from '../api/live-query'
import type { CLOCK_DOUBT_ALERT } from '../api/types'
import { afterWarning, attempt } from '../ui/feedback'

/** The node holds back expiry while this alert stands, so acknowledging it deletes bundles. */
const CLOCK_AHEAD_ALERT: typeof CLOCK_DOUBT_ALERT = 'clock-ahead'

function acknowledge(id: string): void {
  const task = () => command('alerts.acknowledge', { id })
  if (id !== CLOCK_AHEAD_ALERT) return attempt(task)
  const message =
    'Bundles whose lifetime is over by the new time are deleted. If the clock is wrong, set it right instead.'
  afterWarning({ title: 'Is the clock right?', message, action: 'Trust the clock' }, task)
}

export const useOverview = defineStore('overview', () => ({
  backlog: liveQuery('backlog', noInput, { topics: ['bundles'] }),
  throughput: liveQuery('throughput', noInput, { everyMs: 1000 }),
  acknowledge,
}))
