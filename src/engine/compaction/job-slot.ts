// A job slot runs one kind of background job, one at a time. It is in one of three states:
//
//   free ── run() ──▶ running ── success ──▶ free
//                        └────── failure ──▶ failed ── resume() ──▶ free
//
// A failed slot starts nothing by itself, or a full disk would be tried without end.

import { assert } from '../../errors.ts'

export class JobSlot {
  #state: 'free' | 'running' | 'failed' = 'free'
  #failure: unknown = null
  readonly #onChange: () => void

  constructor(onChange: () => void) {
    this.#onChange = onChange
  }

  get isFree(): boolean {
    return this.#state === 'free'
  }

  get isRunning(): boolean {
    return this.#state === 'running'
  }

  /** Why the last job failed, or null. It stays set during a retry, until a job succeeds. */
  get failure(): unknown {
    return this.#failure
  }

  /** Resolves to the job's failure, or null. */
  async run(job: () => Promise<void>): Promise<unknown> {
    assert(!this.isRunning, 'a job slot runs one job at a time')
    this.#state = 'running'
    const failure = await job().then(
      () => null,
      (error) => error,
    )
    this.#failure = failure
    this.#state = failure === null ? 'free' : 'failed'
    this.#onChange()
    return failure
  }

  resume(): void {
    if (this.#state === 'failed') this.#state = 'free'
  }
}
