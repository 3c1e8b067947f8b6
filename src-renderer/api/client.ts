import { ref } from 'vue'
import type {
  ApiError,
  Bridge,
  DesktopBridge,
  Download,
  EventBatch,
  InputOf,
  Inspection,
  OperationName,
  Reply,
  ResultOf,
  SendOptions,
  Sent,
  View,
} from './types'

/** Something that the node, or a form on its behalf, would not do. */
export class Refusal extends Error {
  constructor(readonly error: ApiError) {
    super(error.message)
  }
}

/** The node that the console shows: a demo node's name, or undefined for the operator's own. */
export const view = ref<View>()

let bridge: Bridge<File>

export function connect(to: Bridge<File>): void {
  bridge = to
}

export const desktop = (): DesktopBridge | undefined => bridge.desktop

export const onEvents = (listener: (batch: EventBatch) => void): (() => void) =>
  bridge.onEvents(listener)

/** A deep copy without Vue's proxies, which cannot cross Electron's IPC. */
export function plain<Value>(value: Value): Value {
  return JSON.parse(JSON.stringify(value))
}

function resultOf<Result>(reply: Reply<Result>): Result {
  if (!reply.ok) throw new Refusal(reply.error)
  return reply.result
}

export function request<Name extends OperationName>(
  name: Name,
  input: InputOf<Name>,
): Promise<Reply<ResultOf<Name>>> {
  return bridge.call(plain({ view: view.value, name, input })) as Promise<Reply<ResultOf<Name>>>
}

export async function ask<Name extends OperationName>(
  name: Name,
  input: InputOf<Name>,
): Promise<ResultOf<Name>> {
  return resultOf(await request(name, input))
}

export async function sendFile(
  options: SendOptions,
  file: File,
  onProgress: (sentBytes: number) => void,
): Promise<Sent> {
  return resultOf(await bridge.sendFile(view.value, plain(options), file, onProgress))
}

export async function inspectFile(file: File): Promise<Inspection> {
  return resultOf(await bridge.inspectFile(file))
}

export async function download(what: Download): Promise<void> {
  resultOf(await bridge.save(view.value, plain(what)))
}
