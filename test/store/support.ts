import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Fault } from '../../src-main/bundle/fault'
import { chunksOfFrame, frameLength } from '../../src-main/bundle/payload'
import { openStore } from '../../src-main/store/disk-store'

export const FLOW = {
  format: 'bpv7',
  source: 'ipn:10.1',
  destination: 'ipn:30.1',
  reportTo: 'dtn:none',
  flags: 16,
  priority: 64,
  from: 'ipn:10.0',
}

export const idOf = (number) => `ipn:10.1-850940242670-${number}`

export const payloadLengthOf = (number) => (number % 41 === 0 ? 90_000 : (number * 37) % 2000)

export function frameOf(number, payloadLength = 100) {
  return {
    head: Buffer.from(`head ${number};`),
    payload: Buffer.alloc(payloadLength, `<payload ${number}>`),
    tail: Buffer.from([0xff]),
  }
}

export function recordOf(number, frame = frameOf(number), notes = undefined) {
  return {
    id: idOf(number),
    header: FLOW,
    receivedAtMs: 1_800_000_000_000 + number,
    expiresAtMs: 1_900_000_000_000.5,
    sizeBytes: frameLength(frame),
    payloadLength: frame.payload.length,
    notes,
  }
}

export function eventOf(number, changes = {}) {
  return {
    bundleId: idOf(number),
    event: 'received',
    timeMs: 1000 + number,
    node: 'ipn:20.0',
    destination: 'ipn:30.1',
    peer: 'ipn:10.0',
    reason: '',
    reportedAtMs: undefined,
    ...changes,
  }
}

export function add(store, number, payloadLength = 100) {
  const frame = frameOf(number, payloadLength)
  return store.add(recordOf(number, frame), frame)
}

export const range = (length, from = 0) => Array.from({ length }, (_, at) => from + at)

export const synced = (store) => new Promise((resolve) => store.afterSync(resolve))

/** A frame's bytes as text, which compares quickly; a fault's code. */
export async function wireOf(frame) {
  if (frame instanceof Fault) return frame.code
  const chunks = []
  for await (const chunk of chunksOfFrame(frame)) chunks.push(chunk)
  return Buffer.concat(chunks).toString('latin1')
}

export const readWires = async (store, serials) =>
  Promise.all((await store.read(serials)).map(wireOf))

export const wiresOf = (numbers, payloadLength = 100) =>
  Promise.all(numbers.map((number) => wireOf(frameOf(number, payloadLength))))

export async function spooled(store, bytes, pieceBytes = 50_000) {
  const spool = store.spool()
  for (let at = 0; at < bytes.length; at += pieceBytes) {
    await spool.write(bytes.subarray(at, at + pieceBytes))
  }
  return { spool, payload: await spool.finish() }
}

export async function addStreamed(store, number, payloadLength, inSameRun = undefined) {
  const frame = frameOf(number, payloadLength)
  const { spool, payload } = await spooled(store, frame.payload)
  const serial = store.add(recordOf(number, frame), { ...frame, payload })
  inSameRun?.()
  spool.release()
  return serial
}

export async function loaded(store) {
  const records = new Map()
  const damage = await store.load((serial, record) => records.set(serial, record))
  return { store, records, damage: damage.map(({ message }) => message) }
}

export async function openLoaded(dataDir) {
  const logged = []
  const store = await openStore(dataDir, { log: (level, text) => logged.push(`${level}: ${text}`) })
  return { ...(await loaded(store)), logged }
}

/** The files as a `kill -9` now would leave them: the index has nothing that came after `earlier`. */
export function crashImage(dataDir, earlier) {
  for (const part of ['journal', 'payloads']) {
    cpSync(join(dataDir, 'store', part), join(earlier, 'store', part), { recursive: true })
  }
}

export function filesIn(...path) {
  const folder = join(...path)
  return readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((file) => statSync(file, { throwIfNoEntry: false })?.isFile())
    .sort()
}

export function bytesIn(...path) {
  const sizes = filesIn(...path).map((file) => statSync(file, { throwIfNoEntry: false })?.size ?? 0)
  return sizes.reduce((sum, size) => sum + size, 0)
}

/** Changes one byte, at an offset or where some text first stands. */
export function flip(file, where) {
  const bytes = readFileSync(file)
  const at = typeof where === 'string' ? bytes.indexOf(where) : where
  if (at < 0 || at >= bytes.length) throw new Error(`${file} has no ${where}.`)
  bytes[at] ^= 0x55
  writeFileSync(file, bytes)
}
