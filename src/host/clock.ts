// Clocks and timers that a test framework's fake timers don't replace. The store must not hang when an application's
// tests freeze time.

import { scheduler, setTimeout } from 'node:timers/promises'

/** Fake timers replace `scheduler.wait`, but not the method on its prototype. */
const wait: (ms: number, options?: object) => Promise<void> = Object.getPrototypeOf(scheduler).wait ?? scheduler.wait

export const nowMs = (): number => process.uptime() * 1000

/** Resolves once the event loop has served its sockets and timers. */
export const nextTurn = (): Promise<void> => scheduler.yield()

/** Like `queueMicrotask`, but it uses `await`, which fake timers can't replace. */
export async function inMicrotask(task: () => unknown): Promise<void> {
  await undefined
  task()
}

export const sleep = (ms: number): Promise<void> => wait.call(scheduler, ms)

/**
 * Early versions of Node 22 ignore the `ref` option of `scheduler.wait`. On those we use `setTimeout`, which can be
 * faked, but at least doesn't keep the process alive.
 */
let waitSupportsRef = false
void wait.call(scheduler, 0, {
  get ref() {
    waitSupportsRef = true
    return false
  },
})

function waitUnreferenced(ms: number): Promise<void> {
  const options = { ref: false }
  return waitSupportsRef ? wait.call(scheduler, ms, options) : setTimeout(ms, undefined, options)
}

/** A timer for background tasks that nothing waits for. It never keeps the process alive. */
export class Timer {
  readonly #task: () => void
  #wait: Promise<void> | null = null

  constructor(task: () => void) {
    this.#task = task
  }

  /** Does nothing if the timer is already set, so repeated calls don't postpone the task. */
  set(delayMs: number): void {
    if (this.#wait === null) void this.#run(waitUnreferenced(delayMs))
  }

  cancel(): void {
    this.#wait = null
  }

  async #run(wait: Promise<void>): Promise<void> {
    this.#wait = wait
    await wait
    if (this.#wait !== wait) return
    this.#wait = null
    this.#task()
  }
}

/** A number whose low 48 bits differ between processes and calls, even if `Math.random` is seeded. It is no secret. */
export function uniqueNumber(): number {
  const half = (salt: number): number => (Math.random() * 2 ** 24 + salt) & 0xffffff
  return 2 ** 48 + half(process.pid) * 2 ** 24 + half(nowMs() * 1e5)
}
