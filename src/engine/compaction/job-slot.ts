// One kind of background work. It runs one job at a time, and remembers why the last one failed until one succeeds.

import { assert } from '../../errors.ts'

export class JobSlot {
  /** 'failed' starts nothing by itself, or a full disk would be tried without end. */
  #state: 'idle' | 'running' | 'failed' = 'idle'
  #failure: unknown = null
  readonly #onChange: () => void

  constructor(onChange: () => void) {
    this.#onChange = onChange
  }

  get isFree(): boolean {
    return this.#state === 'idle'
  }

  get isRunning(): boolean {
    return this.#state === 'running'
  }

  get failure(): unknown {
    return this.#failure
  }

  /** Resolves to the job's failure, or null. */
  async run(job: () => Promise<void>): Promise<unknown> {
    assert(!this.isRunning, 'a slot runs one job at a time')
    this.#state = 'running'
    const failure = await job().then(
      () => null,
      (error) => error,
    )
    this.#failure = failure
    this.#state = failure === null ? 'idle' : 'failed'
    this.#onChange()
    return failure
  }

  /** Lets it try again. */
  resume(): void {
    if (this.#state === 'failed') this.#state = 'idle'
  }

  /** For a free slot that has found nothing to do: whatever failed is no longer needed. */
  clearFailure(): void {
    this.#failure = null
  }
}
