// Runs compactions on a worker thread, or in small steps on this one where no worker can start.

import threads from 'node:worker_threads'
import { WORKER_SOURCE } from '../generated/worker-source.ts'
import type { Directory } from '../io/directory.ts'
import { type ErrorCode, ignore, StoreError } from '../io/errors.ts'
import type { TableInfo } from '../table/format.ts'
import { type MergeJob, mergeTables } from './table-job.ts'
import { sum } from './view.ts'

export interface WorkerRequest {
  path: string
  job: MergeJob
}

export type WorkerReply =
  { tables: TableInfo[] } | { failure: { code: ErrorCode; message: string; retryable: boolean; systemCode: string } }

/** A smaller job is done before a worker could have started. */
const MIN_WORKER_BYTES = 256 << 10

export class CompactionWorker {
  readonly #directory: Directory
  #available: boolean
  #worker: threads.Worker | null = null

  constructor(directory: Directory) {
    this.#directory = directory
    this.#available = directory.fs.sharedWithWorkers
  }

  /** One job at a time. */
  async run(job: MergeJob, signal?: AbortSignal): Promise<TableInfo[]> {
    signal?.throwIfAborted()
    const worthIt = this.#available && sum(job.runs.flat(), (table) => table.bytes) >= MIN_WORKER_BYTES
    const reply = worthIt ? await this.#ask(job, signal) : null
    signal?.throwIfAborted()
    if (reply === null) return mergeTables(this.#directory, job, signal)
    if ('tables' in reply) return reply.tables
    const { code, message, retryable, systemCode } = reply.failure
    throw Object.assign(new StoreError(code, message, systemCode ? { code: systemCode } : undefined), { retryable })
  }

  async close(): Promise<void> {
    await this.#worker?.terminate()
  }

  /** Resolves to null if the worker could not start, or has stopped. */
  #ask(job: MergeJob, signal?: AbortSignal): Promise<WorkerReply | null> {
    const worker = this.#worker ?? this.#start()
    if (worker === null) return Promise.resolve(null)
    return new Promise((resolve) => {
      const abort = (): void => void worker.terminate()
      const stopped = (): void => finish(null)
      const finish = (reply: WorkerReply | null): void => {
        // An idle store must not keep the process alive, and one with work in hand must.
        worker.off('message', finish).off('exit', stopped).unref()
        signal?.removeEventListener('abort', abort)
        resolve(reply)
      }
      signal?.addEventListener('abort', abort)
      worker.on('message', finish).on('exit', stopped).ref()
      worker.postMessage({ path: this.#directory.path, job } satisfies WorkerRequest)
    })
  }

  #start(): threads.Worker | null {
    try {
      // A job makes little garbage, so a small young generation costs no time and saves tens of megabytes.
      const resourceLimits = { maxYoungGenerationSizeMb: 4 }
      this.#worker = new threads.Worker(WORKER_SOURCE, { eval: true, execArgv: [], resourceLimits })
      this.#worker.on('error', ignore).on('exit', () => {
        this.#available = false
      })
    } catch {
      this.#available = false
    }
    return this.#worker
  }
}
