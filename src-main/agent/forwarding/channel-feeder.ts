import type { Clock } from '../../bundle/clock'
import { Fault } from '../../bundle/fault'
import type { Channel } from '../../links/channel'
import type { BundleCache } from '../bundles/bundle-cache'
import type { Alarm, Tasks } from '../common/tasks'
import { batchOf, type BundleReader } from '../retention/bundle-reader'
import type { Expiry } from '../retention/expiry'
import { urgencyOf } from '../retention/transfer-progress'
import type { Contacts } from '../routes/contacts'
import type { Neighbour, OutboundQueue } from '../routes/neighbours'
import type { Departures } from './departures'
import type { SendFailures } from './send-failures'

const SENDS_PER_TURN = 2000

interface Needs {
  readonly clock: Pick<Clock, 'steadyMs'>
  readonly tasks: Pick<Tasks, 'alarmForEach' | 'background' | 'stopped'>
  readonly cache: Pick<BundleCache, 'has' | 'put'>
  readonly contacts: Pick<Contacts, 'maySend'>
  readonly reader: Pick<BundleReader, 'read'>
  readonly expiry: Pick<Expiry, 'expireIfDue'>
  readonly failures: Pick<SendFailures, 'queueOneThatYields' | 'unreadable'>
  readonly departures: Pick<Departures, 'send'>
}

/** Feeds a neighbour's open channels from its queues. */
export class ChannelFeeder {
  private readonly wakeAlarm: (neighbour: Neighbour) => Alarm

  constructor(private readonly needs: Needs) {
    this.wakeAlarm = needs.tasks.alarmForEach((neighbour) => this.feed(neighbour))
  }

  feed(neighbour: Neighbour): void {
    const { tasks, contacts, clock } = this.needs
    if (neighbour.feeding || tasks.stopped || !contacts.maySend(neighbour.node)) return
    if (neighbour.restUntilMs > 0) {
      const restMs = neighbour.restUntilMs - clock.steadyMs()
      if (restMs > 0) return this.wakeAlarm(neighbour).setIn(restMs)
      neighbour.restUntilMs = 0
    }
    neighbour.feeding = true
    try {
      for (const channel of neighbour.channels) this.feedChannel(neighbour, channel)
    } finally {
      neighbour.feeding = false
    }
  }

  private feedChannel(neighbour: Neighbour, channel: Channel): void {
    const { failures, expiry, cache, departures } = this.needs
    for (let sends = 0; !neighbour.reading.has(channel); sends++) {
      const queue = neighbour.nextFor(channel)
      const stored = queue?.queued.first()
      if (!stored && failures.queueOneThatYields(neighbour, channel)) continue
      if (!queue || !stored || !channel.hasRoom(urgencyOf(stored))) return
      if (sends === SENDS_PER_TURN) return this.wakeAlarm(neighbour).setIn(0)
      if (expiry.expireIfDue(stored)) continue
      const reading = cache.has(stored) ? departures.send(stored, channel) : this.readAhead(queue)
      if (reading) this.pauseFor(reading, neighbour, channel)
    }
  }

  /** Keeps a channel idle until the disk has answered, so that nothing overtakes. */
  private pauseFor(reading: Promise<void>, neighbour: Neighbour, channel: Channel): void {
    neighbour.reading.add(channel)
    const resume = (): void => {
      neighbour.reading.delete(channel)
      this.feed(neighbour)
    }
    this.needs.tasks.background(reading.finally(resume))
  }

  private async readAhead(queue: OutboundQueue): Promise<void> {
    const { cache, reader, failures } = this.needs
    const batch = batchOf(queue.queued).filter((stored) => !cache.has(stored))
    const bundles = await reader.read(batch)
    batch.forEach((stored, index) => {
      const bundle = bundles[index]
      if (!bundle || stored.state !== 'queued') return
      if (bundle instanceof Fault) failures.unreadable(stored, bundle)
      else if (stored.nextHop?.channel) cache.put(stored, bundle)
    })
  }
}
