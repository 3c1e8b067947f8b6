import type { Eid } from '../../bundle/eid'
import type { Contact, Schedule } from '../../routing/router'
import { createSchedule } from '../../routing/schedule'
import type { Agent } from '../agent'
import type { Alarm } from '../tasks'

/** Opens and closes links as the contact plan says. */
export class Contacts {
  plan: readonly Contact[] = []
  schedule: Schedule
  /** The contact under way for each neighbour that the plan covers, or null between contacts. */
  private sending = new Map<Eid, Contact | null>()
  private readonly alarm: Alarm

  constructor(private readonly agent: Agent) {
    this.schedule = createSchedule(agent.settings.nodeId, [])
    this.alarm = agent.tasks.alarm(() => this.apply())
  }

  setPlan(plan: readonly Contact[]): void {
    this.plan = plan
    this.schedule = createSchedule(this.agent.settings.nodeId, plan)
    this.agent.routing.setPlan(plan)
    this.apply()
  }

  covers(node: Eid): boolean {
    return this.schedule.covers(node)
  }

  maySend(node: Eid): boolean {
    return this.sending.get(node) !== null
  }

  current(node: Eid): Contact | undefined {
    return this.sending.get(node) ?? undefined
  }

  apply(): void {
    const { settings, clock, ports, forwarding, dispatch } = this.agent
    const { schedule } = this
    const nowMs = clock.nowMs()
    const before = this.sending
    this.sending = new Map()
    for (const { name, node } of settings.links) {
      if (!schedule.covers(node)) {
        ports.setContact(name, undefined)
        continue
      }
      const contact = schedule.sending(node, nowMs)
      this.sending.set(node, contact ?? null)
      const lightTimeMs = (contact ?? schedule.receiving(node, nowMs))?.lightTimeMs
      const open = lightTimeMs !== undefined
      const bytesPerSecond = contact?.bytesPerSecond ?? undefined
      ports.setContact(name, { open, bytesPerSecond, ...(lightTimeMs ? { lightTimeMs } : {}) })
    }
    let missed = false
    for (const node of new Set([...before.keys(), ...this.sending.keys()])) {
      if (before.get(node) === this.sending.get(node)) continue
      missed ||= Boolean(before.get(node)) && forwarding.waitingFor(node) > 0
      forwarding.conditionsChanged(node)
    }
    if (missed) dispatch.allAgain()
    this.alarm.clear()
    const nextMs = schedule.nextChangeMs(nowMs)
    if (nextMs !== undefined) this.alarm.setIn(nextMs - nowMs)
  }
}
