// Time, from sources that a test's fake timers leave alone: the store must not hang where they stand still.

import { scheduler, setTimeout } from 'node:timers/promises'

/** Fake timers replace `scheduler.wait`, but not the method beneath it. */
const wait: (ms: number, options?: object) => Promise<void> = Object.getPrototypeOf(scheduler).wait ?? scheduler.wait

export const nowMs = (): number => process.uptime() * 1000

/** Resolves once the event loop has served its sockets and timers. */
export const nextTurn = (): Promise<void> => scheduler.yield()

/** Runs `task` once the current synchronous code has ended. No host can replace or hold back the language's `await`. */
export async function inMicrotask(task: () => unknown): Promise<void> {
  await undefined
  task()
}

export const sleep = (ms: number): Promise<void> => wait.call(scheduler, ms)

/** Early versions of Node 22 ignore `ref` there. They get a timer that can be faked, but keeps no process alive. */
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

/** A timer for chores that nothing waits for. It never keeps the process alive. */
export class Timer {
  readonly #task: () => void
  #wait: Promise<void> | null = null

  constructor(task: () => void) {
    this.#task = task
  }

  /** Does nothing if it is set already. */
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

/** 48 bits that differ between processes and calls, even under a seeded `Math.random`. Not secret. */
export function uniqueNumber(): number {
  const half = (salt: number): number => (Math.random() * 2 ** 24 + salt) & 0xffffff
  return 2 ** 48 + half(process.pid) * 2 ** 24 + half(nowMs() * 1e5)
}
