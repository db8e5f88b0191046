// The worker thread that runs the flushes and compactions of all the stores of this thread. It starts with the first job
// and ends when it has been idle for a second. Compactions take turns on it, so a long one holds up no other store.

import type { Worker } from 'node:worker_threads'
import { type ErrorCode, ignore, StoreError } from '../../errors.ts'
import { WORKER_SOURCE } from '../../generated/worker-source.ts'
import { nowMs, Timer } from '../../host/clock.ts'
import type { LockToken } from '../../host/file-system.ts'
import type { MemtableImage } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import type { JobInputs, TableJob } from './job.ts'

export interface JobOrder {
  path: string
  token: LockToken
  job: TableJob
  inputs: JobInputs
}

export type WorkerRequest = JobOrder & { id: number }
export type WorkerReply = { id: number } & (
  | { tables: TableInfo[] }
  | { failure: { code: ErrorCode; message: string; systemCode: string } }
)

const IDLE_MS = 1000
/** After a worker has died or failed to start, jobs run on their own thread for this long. */
const RESTART_DELAY_MS = 60_000

let worker: Worker | null = null
let nextStartMs = 0
let lastId = 0
/** Each is given its reply, or null if the worker has stopped. */
const waiting = new Map<number, (reply: WorkerReply | null) => void>()
const idle = new Timer(stopIfIdle)
/** Flushes take turns, so one buffer serves them all. Cloning would leave megabytes of garbage each time. */
let shared: Uint8Array | null = null
let flushes: Promise<unknown> = Promise.resolve()

export const workerIsRunning = (): boolean => worker !== null

/** Resolves to the tables written, or to null if there is no worker or it stopped before it had finished. */
export function runOnWorker(order: JobOrder): Promise<TableInfo[] | null> {
  if (order.inputs.memtables.length === 0) return send(order)
  const flushed = flushes.then(() => send(order))
  flushes = flushed.catch(ignore)
  return flushed
}

export function stopIfIdle(): void {
  if (waiting.size > 0) return
  idle.cancel()
  worker?.removeAllListeners('exit').terminate()
  worker = shared = null
}

async function send(order: JobOrder): Promise<TableInfo[] | null> {
  const thread = worker ?? start()
  if (thread === null) return null
  const id = ++lastId
  const inputs = { ...order.inputs, memtables: order.inputs.memtables.map(share) }
  thread.postMessage({ ...order, id, inputs } satisfies WorkerRequest)
  // A running job must keep the process alive, and an idle worker must not.
  thread.ref()
  idle.cancel()
  const reply = await new Promise<WorkerReply | null>((resolve) => waiting.set(id, resolve))
  waiting.delete(id)
  if (waiting.size === 0) {
    thread.unref()
    idle.set(IDLE_MS)
  }
  if (reply === null || 'tables' in reply) return reply?.tables ?? null
  const { code, message, systemCode } = reply.failure
  throw new StoreError(code, message, systemCode ? { code: systemCode } : undefined)
}

function share({ nodes, values }: MemtableImage): MemtableImage {
  // A copy into shared memory goes a word at a time only if it is aligned.
  const valuesStart = Math.ceil(nodes.length / 8) * 8
  const end = valuesStart + values.length
  if (shared === null || shared.length < end) shared = new Uint8Array(new SharedArrayBuffer(end * 2))
  shared.set(nodes)
  shared.set(values, valuesStart)
  return { nodes: shared.subarray(0, nodes.length), values: shared.subarray(valuesStart, end) }
}

function start(): Worker | null {
  if (nowMs() < nextStartMs || typeof SharedArrayBuffer !== 'function') return null
  const noteWorkerLost = (): null => {
    worker = null
    nextStartMs = nowMs() + RESTART_DELAY_MS
    for (const resolve of waiting.values()) resolve(null)
    return null
  }
  try {
    // Loaded only now, because it would add to the start-up of every process.
    const threads = process.getBuiltinModule('node:worker_threads')
    // A job makes little garbage, so a small young generation costs no time and saves tens of megabytes.
    const resourceLimits = { maxYoungGenerationSizeMb: 4 }
    // With no flags and no NODE_OPTIONS, it doesn't load the application's agents and hooks a second time.
    worker = new threads.Worker(WORKER_SOURCE, { eval: true, execArgv: [], env: {}, resourceLimits })
  } catch {
    return noteWorkerLost()
  }
  worker.on('message', (reply: WorkerReply) => waiting.get(reply.id)?.(reply))
  return worker.on('error', ignore).on('exit', noteWorkerLost)
}
