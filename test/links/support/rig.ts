import { MemoryBudget } from '../../../src-main/links/flow-control/memory-budget'
import { Pacer } from '../../../src-main/links/flow-control/pacer'
import { Traffic } from '../../../src-main/links/flow-control/send-window'
import { Session } from '../../../src-main/links/session/session'
import { TICK_MS } from '../../../src-main/links/session/watchdog'
import { frameOf, TestHost } from './host'

/** One session with no socket: the test gives it bytes and time, and reads what it says. */
export class Rig {
  host = new TestHost()
  pacer = new Pacer(100)
  results = []
  reading = true
  /** While true, the neighbour reads nothing. */
  blocked = false
  closed = false
  #said = []
  #due = false
  #unwritten = false

  /** With a simulated `node`, the real agent is its host. */
  constructor(codec, { role = 'passive', budget = new MemoryBudget(), node } = {}) {
    this.budget = budget
    const transport = {
      write: (pieces) => {
        this.#said.push(...pieces)
        this.#unwritten = true
      },
      setReading: (reading) => (this.reading = reading),
      wake: (delayMs) => (this.#due ||= delayMs === 0),
    }
    this.session = new Session(codec, role, 'ipn:1.0', transport, {
      admitPeer: (hello) => {
        this.hello = hello
        const [host, { partials }] = [node?.agent.linkHost ?? this.host, node ?? this.host]
        const origin = node ? { node: hello.nodeId, authenticated: false } : {}
        return { host, partials, budget, origin, traffic: new Traffic(), pacer: this.pacer }
      },
      changed: () => undefined,
      closed: (error) => {
        if (this.closed) throw new Error('A session closed twice.')
        this.closed = true
        this.error = error
      },
    })
    this.session.start()
  }

  /** Runs until the session has nothing more to do. */
  run() {
    do {
      if (this.#unwritten && !this.blocked) {
        this.#unwritten = false
        this.session.written()
      }
      this.#due = false
      this.session.flush()
    } while (!this.closed && (this.#due || (this.#unwritten && !this.blocked)))
    return this
  }

  hear(...parts) {
    this.session.receive(Buffer.concat(parts))
    return this.run()
  }

  send(...bundles) {
    for (const bundle of bundles) {
      const index = this.results.push('under way') - 1
      this.session.send(frameOf(Buffer.from(bundle)), (failure) => {
        if (this.results[index] !== 'under way') throw new Error('A send was answered twice.')
        this.results[index] = failure?.code ?? 'sent'
      })
    }
    return this.run()
  }

  wait(ms) {
    for (let passedMs = 0; passedMs < ms && !this.closed; passedMs += TICK_MS) {
      this.session.tick()
      this.run()
    }
    return this
  }

  /** All that it has said since this was last asked. */
  said() {
    return Buffer.concat(this.run().#said.splice(0))
  }
}

export function established(codec, hello, options = {}) {
  const rig = new Rig(codec, options).hear(hello)
  rig.said()
  return rig
}
