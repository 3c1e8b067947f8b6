import type { FormatName, SendOptions } from '../api/contract'
import { takePicture } from './camera'
import type { Crew, Crews } from './crew'
import { position, seismogram, weather } from './instruments'
import {
  contactsOfOrbit,
  CONTROL,
  endpoint,
  FIELD,
  FIELD_PASS,
  ORBIT_SECONDS,
  RELAY,
  SUPPLY_ORDERS,
  type Service,
} from './mission'

/** Something that one station does, once or again and again. */
export interface Duty {
  readonly crew: Crew
  readonly firstSecond: number
  readonly everySeconds: number
  /** `round` counts from 0. */
  run(round: number): Promise<unknown>
}

const ONCE = Infinity
const VEHICLES = [1, 2, 3]
const PICTURES_AT_START = 7
const SCIENCE_FORMATS: readonly FormatName[] = ['bpv7', 'bpv6', 'bpbis-00', 'cbor-00']
const ORBITS_PLANNED = 20
const INBOX_ITEMS_KEPT = 25
const LEFT_WAITING = 3

const TRACKED = {
  custody: true,
  reports: ['received', 'custody', 'forwarded', 'delivered', 'deleted'],
} satisfies Partial<SendOptions>

function between(from: string, to: string, service: Service): SendOptions {
  return { from: endpoint(from, service), to: endpoint(to, service) }
}

function numbered(name: string, round: number, extension: string): string {
  return `${name}-${String(round + 1).padStart(4, '0')}.${extension}`
}

function duty(crew: Crew, firstSecond: number, everySeconds: number, run: Duty['run']): Duty {
  return { crew, firstSecond, everySeconds, run }
}

function supersedingDuties(field: Crew): Duty[] {
  const sendPicture = (frame: number): Promise<void> =>
    field.send(
      {
        ...between(FIELD, CONTROL, 'camera'),
        fileName: numbered('mast-camera', frame, 'png'),
        reports: ['delivered'],
      },
      takePicture(frame),
    )
  const sendPosition = (vehicle: number): Promise<void> =>
    field.send(
      {
        ...between(FIELD, CONTROL, 'positions'),
        priority: 'expedited',
        supersede: 'keep:1',
        cookie: vehicle,
      },
      position(vehicle, Date.now()),
    )
  return [
    duty(field, 0, ONCE, async () => {
      for (let frame = 0; frame < PICTURES_AT_START; frame++) await sendPicture(frame)
    }),
    duty(field, 3, 3, (round) => sendPicture(PICTURES_AT_START + round)),
    duty(field, 0, 2, () => Promise.all(VEHICLES.map(sendPosition))),
  ]
}

function custodyDuties(field: Crew): Duty[] {
  const science = { ...between(FIELD, CONTROL, 'science'), ...TRACKED }
  return [
    duty(field, 0, 5, (round) => {
      const format = SCIENCE_FORMATS[round % SCIENCE_FORMATS.length]
      const fileName = numbered('seismometer', round, 'csv')
      return field.send({ ...science, format, fileName }, seismogram(120, Date.now()))
    }),
    // Too large for the radio. In bpv7 a bundle in custody may not be fragmented.
    duty(field, 1, ORBIT_SECONDS, (round) => {
      const survey = { format: 'bpv6', priority: 'bulk' } as const
      const fileName = numbered('seismic-survey', round, 'csv')
      return field.send({ ...science, ...survey, fileName }, seismogram(2500, Date.now()))
    }),
    duty(field, 0, ONCE, () =>
      field.send(
        { to: SUPPLY_ORDERS, ...TRACKED, lifetime: '7d', fileName: 'supply-list.txt' },
        'For the next visit: 200 l of water, two batteries and a wheel for vehicle 2.\n',
      ),
    ),
  ]
}

function weatherDuties(field: Crew): Duty[] {
  const sendWeather = (lifetime: string): Promise<void> =>
    field.send(
      { ...between(FIELD, CONTROL, 'weather'), lifetime, reports: ['delivered', 'deleted'] },
      weather(Date.now()),
    )
  return [
    duty(field, FIELD_PASS.fromSecond + 4, 20, () => sendWeather('5m')),
    // These two cannot last until the relay is next in view.
    duty(field, 0, ONCE, () => sendWeather('4s')),
    duty(field, FIELD_PASS.toSecond + 2, 10 * ORBIT_SECONDS, () => sendWeather('25s')),
  ]
}

function controlDuties(control: Crew): Duty[] {
  const sendOrders = (node: string, round: number, text: string): Promise<void> =>
    control.send(
      {
        ...between(CONTROL, node, 'orders'),
        ...TRACKED,
        fileName: numbered('orders', round, 'txt'),
      },
      text,
    )
  return [
    duty(control, 0, 4, () =>
      control.send(between(CONTROL, FIELD, 'weather'), weather(Date.now())),
    ),
    duty(control, 0, 45, (round) =>
      sendOrders(
        FIELD,
        round,
        `Drive vehicle ${(round % VEHICLES.length) + 1} to the next stop.\n`,
      ),
    ),
    duty(control, 0, ORBIT_SECONDS, (round) =>
      sendOrders(RELAY, round, `Keep the radio on through orbit ${round + 2}.\n`),
    ),
  ]
}

/** Adds to the plan that the node has now, so that an operator's own edits stay. */
export function planning(crew: Crew, startMs: number): Duty {
  const orbitMs = ORBIT_SECONDS * 1000
  let orbitsPlanned = 0
  return duty(crew, 0, (ORBITS_PLANNED / 2) * ORBIT_SECONDS, async () => {
    const nowMs = Date.now()
    const thisOrbit = Math.floor((nowMs - startMs) / orbitMs)
    const contacts = (await crew.call('plan.get', {})).contacts.filter(({ endMs }) => endMs > nowMs)
    const until = thisOrbit + ORBITS_PLANNED
    for (let orbit = Math.max(orbitsPlanned, thisOrbit); orbit < until; orbit++) {
      contacts.push(...contactsOfOrbit(startMs + orbit * orbitMs))
    }
    await crew.call('plan.set', { contacts })
    orbitsPlanned = until
  })
}

/** Keeps the inboxes small, and polls a passive endpoint before its bundles would expire. */
function tidying(crew: Crew): Duty {
  return duty(crew, ORBIT_SECONDS, ORBIT_SECONDS, async () => {
    for (const { endpoint, registered, inbox, waiting } of await crew.call(
      'registrations.list',
      {},
    )) {
      if (!registered) continue
      for (let left = waiting; left > LEFT_WAITING; left--)
        await crew.call('registrations.poll', { endpoint })
      if (inbox <= INBOX_ITEMS_KEPT) continue
      const old = await crew.call('inbox.list', { endpoint, offset: INBOX_ITEMS_KEPT, limit: 1000 })
      await crew.call('inbox.remove', { ids: old.rows.map(({ id }) => id) })
    }
  })
}

export function duties(crews: Crews): Duty[] {
  return [
    ...weatherDuties(crews.field),
    ...supersedingDuties(crews.field),
    ...custodyDuties(crews.field),
    ...controlDuties(crews.control),
    ...Object.values(crews).map(tidying),
  ]
}
