// Cooperative time slicing. Most reads and writes finish without waiting for anything, so a loop that awaits them runs
// entirely in microtasks, and would starve timers and sockets. A pacer tells such work when to yield to the event loop.

import { nextTurn, nowMs } from './clock.ts'

const SLICE_MS = 1.5
/** Reading the clock costs a tenth as much as the fastest lookup, so it is read only once in this many small steps. */
const STEPS_PER_CHECK = 16
/** Copying 2^9 = 512 bytes takes about as long as one small step. */
const BYTES_PER_STEP_LOG2 = 9

export class Pacer {
  #steps = 0
  #deadline = 0
  #pause: Promise<void> | null = null

  /**
   * Counts one step that moved `bytes`. Returns a promise to await if the slice is used up.
   * Every caller gets the same promise until it resolves. Otherwise the other callers would keep the event loop
   * blocked.
   */
  step(bytes = 0): Promise<void> | null {
    this.#steps += 1 + (bytes >>> BYTES_PER_STEP_LOG2)
    if (this.#steps >= STEPS_PER_CHECK) this.#check()
    return this.#pause
  }

  /** Reports a step that took far longer than its bytes suggest, so that the next step checks the clock. */
  noteDelay(): void {
    this.#steps = STEPS_PER_CHECK
  }

  #check(): void {
    this.#steps = 0
    if (this.#pause !== null || nowMs() < this.#deadline) return
    this.#pause = nextTurn().then(() => {
      this.#pause = null
      this.#deadline = nowMs() + SLICE_MS
    })
  }
}

/** Shared by the calls that users make, on all the stores of this thread. Each background job has its own. */
export const foreground = new Pacer()
