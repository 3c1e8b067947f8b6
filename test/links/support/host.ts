import { createHash } from 'node:crypto'
import { NO_BYTES } from '../../../src-main/bundle/payload'
import { Partials } from '../../../src-main/links/chunks/partials'
import { SystemClock } from '../../../src-main/node/system-clock'
import { MemoryStore } from '../../support/memory-store'

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex')

/** Bytes that differ from place to place, so that a misplaced piece shows. */
export function pattern(length, seed = 0) {
  const bytes = Buffer.alloc(length)
  for (let at = 0; at < length; at++) bytes[at] = (at * 31 + (at >> 8) + (at >> 16) + seed) & 0xff
  return bytes
}

export const onDisk = (bytes) => ({
  length: bytes.length,
  read: async (offset, length) => bytes.subarray(offset, offset + length),
})

/** A frame whose three parts together are `bytes`. */
export function frameOf(bytes, wrap = (payload) => payload) {
  if (bytes.length < 8) return { head: bytes, payload: NO_BYTES, tail: NO_BYTES }
  const payload = wrap(bytes.subarray(5, -2))
  return { head: bytes.subarray(0, 5), payload, tail: bytes.subarray(-2) }
}

/** Stands in for the agent, and throws if a link breaks its side of the contract. */
export class TestHost {
  channels = []
  openings = 0
  received = []
  /** Every bundle handed over, taken or not. */
  offers = 0
  admissions = []
  spools = []
  /** Replace these to refuse, or to answer later. */
  answer = (_bytes, done) => done()
  admission = () => undefined
  spoolWrite = async () => undefined
  #waiting = []
  #underWay = new Map()

  constructor() {
    const clock = new SystemClock()
    this.partials = new Partials(new MemoryStore(clock), clock, this)
  }

  /** Its bundles are only bytes, with no blocks to tell of them. */
  describe() {
    return undefined
  }

  get channel() {
    return this.channels.at(-1)
  }

  get texts() {
    return this.received.map(({ bytes }) => bytes.toString())
  }

  opened(channel) {
    const twin = this.channels.find(
      (open) => open.link === channel.link && open.node === channel.node,
    )
    if (twin) throw new Error('A link opened a second channel.')
    this.channels.push(channel)
    this.openings++
    this.writable()
  }

  closed(channel) {
    if (!this.channels.includes(channel)) throw new Error('A channel closed that was not open.')
    if (this.#underWay.get(channel)) throw new Error('A channel closed with sends under way.')
    this.channels = this.channels.filter((open) => open !== channel)
  }

  writable() {
    while (this.#waiting.length > 0 && this.channel?.hasRoom()) this.#waiting.shift()(this.channel)
  }

  /** Waits for room, as the agent does. Gives the failure, or undefined. */
  send(bundle) {
    return new Promise((resolve) => {
      this.#waiting.push((channel) => this.sendNow(bundle, channel).then(resolve))
      this.writable()
    })
  }

  sendAll(bundles) {
    return Promise.all(bundles.map((bundle) => this.send(bundle)))
  }

  sendNow(bundle, channel = this.channel) {
    const count = (step) => this.#underWay.set(channel, (this.#underWay.get(channel) ?? 0) + step)
    const { promise, resolve } = deferred()
    let state = 'sending'
    count(1)
    channel.send(bundle.head ? bundle : frameOf(Buffer.from(bundle)), (failure) => {
      if (state !== 'sent') throw new Error(`A send was answered while ${state}.`)
      state = 'done'
      count(-1)
      resolve(failure)
    })
    state = 'sent'
    return promise
  }

  admit(sizeBytes) {
    this.admissions.push(sizeBytes)
    return this.admission(sizeBytes)
  }

  spool() {
    const record = { parts: [], writing: false, released: 0 }
    this.spools.push(record)
    return {
      write: async (bytes) => {
        if (record.writing || record.released) throw new Error('A spool was misused.')
        record.writing = true
        await this.spoolWrite().finally(() => (record.writing = false))
        record.parts.push(bytes)
      },
      finish: async () => {
        const whole = Buffer.concat(record.parts)
        return { ...onDisk(whole), whole }
      },
      release: () => record.released++,
    }
  }

  receive(payload, origin, done, free) {
    const bytes = payload.whole ?? payload
    this.offers++
    this.answer(bytes, (refusal) => {
      if (!refusal) this.received.push({ bytes, origin, spooled: bytes !== payload, free })
      done(refusal)
    })
  }

  /** From now on nothing is answered until the test calls what it finds in the list. */
  holdAnswers() {
    const held = []
    this.answer = (_bytes, done) => held.push(done)
    return held
  }

  refuse(code, matches = () => true) {
    this.answer = (bytes, done) => done(matches(bytes) ? { code, message: 'Refused.' } : undefined)
  }

  accept() {
    this.answer = (_bytes, done) => done()
  }
}

export function deferred() {
  let resolve
  const promise = new Promise((given) => (resolve = given))
  return { promise, resolve }
}
