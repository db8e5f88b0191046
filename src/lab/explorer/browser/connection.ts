// How the page reaches the store. A page that the server sent posts each action to it. The standalone page carries the
// engine with it, starts that in a Web Worker, and sends the same actions there.

import type { Actions, WorkerReply, WorkerRequest } from '../protocol.ts'

type Reply = Omit<WorkerReply, 'id'>
/** The input and the reply's body are JSON. */
type Send = (name: string, input: string) => Promise<Reply>

declare const trustedTypes:
  | { createPolicy(name: string, rules: object): { createScriptURL(url: string): string } }
  | undefined

const toServer: Send = async (name, input) => {
  const request = { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: input }
  const response = await fetch(`/actions/${name}`, request).catch(() => {
    throw new Error('The explorer has stopped. Start it again in the terminal, and open the address that it prints.')
  })
  return { ok: response.ok, body: await response.text() }
}

function startWorker(source: string): Worker {
  // A page that was opened from a file may start a worker from a Blob, but not from another file.
  const url = URL.createObjectURL(new Blob([source], { type: 'text/javascript' }))
  if (typeof trustedTypes === 'undefined') return new Worker(url)
  return new Worker(trustedTypes.createPolicy('engine', { createScriptURL: () => url }).createScriptURL(url))
}

function toWorker(source: string): Send {
  const worker = startWorker(source)
  const waiting = new Map<number, (reply: Reply) => void>()
  let lastId = 0
  let failure: Reply | null = null
  worker.onmessage = ({ data }: MessageEvent<WorkerReply>) => {
    waiting.get(data.id)?.(data)
    waiting.delete(data.id)
  }
  worker.onerror = ({ message = 'it could not start' }) => {
    const error = `The engine has stopped (${message}). Reload the page, in a current browser.`
    failure = { ok: false, body: JSON.stringify({ error }) }
    for (const resolve of waiting.values()) resolve(failure)
  }
  return async (name, input) => {
    if (failure !== null) return failure
    worker.postMessage({ id: ++lastId, name, input } satisfies WorkerRequest)
    return new Promise((resolve) => waiting.set(lastId, resolve))
  }
}

const engine = document.getElementById('engine')?.textContent
const send = engine ? toWorker(engine) : toServer

export async function call<Name extends keyof Actions>(
  name: Name,
  input: Parameters<Actions[Name]>[0],
): Promise<ReturnType<Actions[Name]>> {
  const { ok, body } = await send(name, JSON.stringify(input))
  const result = JSON.parse(body)
  if (!ok) throw new Error(result.error)
  return result
}
