// The asynchronous calls that are under way on a store, which must settle before it closes.

export class PendingCalls {
  readonly #settled = new Set<Promise<unknown>>()

  /** Returns `work` itself. */
  readonly track = <T>(work: Promise<T>): Promise<T> => {
    const forget = (): boolean => this.#settled.delete(settled)
    const settled: Promise<unknown> = work.then(forget, forget)
    this.#settled.add(settled)
    return work
  }

  /** Resolves when every call so far has succeeded or failed. */
  allSettled(): Promise<unknown> {
    return Promise.all(this.#settled)
  }
}
