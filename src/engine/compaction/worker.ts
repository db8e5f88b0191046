// Runs jobs on a worker thread, or in small steps on this one where no worker can start.

import threads from 'node:worker_threads'
import { type ErrorCode, ignore, StoreError } from '../../errors.ts'
import { WORKER_SOURCE } from '../../generated/worker-source.ts'
import type { Directory } from '../../host/directory.ts'
import type { MemtableImage } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import { type FlushJob, type MergeJob, runJob } from './table-job.ts'

export interface WorkerRequest {
  path: string
  job: FlushJob | MergeJob
}

/** `id` is the first of the job's table ids. */
export type WorkerReply = { id: number } & (
  | { tables: TableInfo[] }
  | { failure: { code: ErrorCode; message: string; retryable: boolean; systemCode: string } }
)

export class JobRunner {
  readonly #directory: Directory
  /** Each is given its reply, or null if the worker has stopped. */
  readonly #waiting = new Map<number, (reply: WorkerReply | null) => void>()
  readonly #abandoned = new AbortController()
  #workerIsAvailable: boolean
  #worker: threads.Worker | null = null
  #shared: Uint8Array | null = null

  constructor(directory: Directory) {
    this.#directory = directory
    this.#workerIsAvailable = directory.fs.sharedWithWorkers && typeof SharedArrayBuffer === 'function'
  }

  async run(job: FlushJob | MergeJob, preferWorker: boolean): Promise<TableInfo[]> {
    const reply = preferWorker && this.#workerIsAvailable ? await this.#ask(job) : null
    if (reply === null) return runJob(this.#directory, job, { paced: true, signal: this.#abandoned.signal })
    if ('tables' in reply) return reply.tables
    const { code, message, retryable, systemCode } = reply.failure
    throw Object.assign(new StoreError(code, message, systemCode ? { code: systemCode } : undefined), { retryable })
  }

  /** Any job still running fails. */
  async close(): Promise<void> {
    this.#abandoned.abort()
    this.#workerIsAvailable = false
    await this.#worker?.terminate()
  }

  #ask(job: FlushJob | MergeJob): Promise<WorkerReply | null> | null {
    const worker = this.#worker ?? this.#start()
    if (worker === null) return null
    const sent = 'memtable' in job ? { ...job, memtable: this.#share(job.memtable) } : job
    worker.postMessage({ path: this.#directory.path, job: sent } satisfies WorkerRequest)
    // A store with work in hand must keep the process alive, and an idle one must not.
    worker.ref()
    return new Promise((resolve) => this.#waiting.set(job.ids[0], resolve))
  }

  /** There is one flush at a time, so one buffer serves them all. Cloning would leave megabytes of garbage each time. */
  #share({ nodes, values }: MemtableImage): MemtableImage {
    // A copy into shared memory goes a word at a time only if it is aligned.
    const valuesStart = Math.ceil(nodes.length / 8) * 8
    const end = valuesStart + values.length
    if (this.#shared === null || this.#shared.length < end)
      this.#shared = new Uint8Array(new SharedArrayBuffer(end * 2))
    this.#shared.set(nodes)
    this.#shared.set(values, valuesStart)
    return { nodes: this.#shared.subarray(0, nodes.length), values: this.#shared.subarray(valuesStart, end) }
  }

  #start(): threads.Worker | null {
    try {
      // A job makes little garbage, so a small young generation costs no time and saves tens of megabytes.
      const resourceLimits = { maxYoungGenerationSizeMb: 4 }
      this.#worker = new threads.Worker(WORKER_SOURCE, { eval: true, execArgv: [], resourceLimits })
    } catch {
      this.#workerIsAvailable = false
      return null
    }
    this.#worker.on('message', (reply: WorkerReply) => {
      this.#waiting.get(reply.id)?.(reply)
      this.#waiting.delete(reply.id)
      if (this.#waiting.size === 0 && this.#workerIsAvailable) this.#worker?.unref()
    })
    return this.#worker.on('error', ignore).on('exit', () => {
      this.#workerIsAvailable = false
      for (const resolve of this.#waiting.values()) resolve(null)
    })
  }
}
