// Work that is written once, and can run either asynchronously or blocking.
//
// Opening a store must not block the event loop. But a follower in a shared store has to load the same files inside
// `getSync`, where it can't wait. So that code is written as generators, with `yield*` in the place of `await`. Each
// step that a generator yields knows both ways to run, and whoever starts the task chooses one.

import type { Bytes } from '../bytes/bytes.ts'
import { assert, ignore } from '../errors.ts'
import { inThreadPool } from './disk.ts'
import type { File } from './file.ts'

interface Step {
  blocking(): void
  async(): Promise<unknown>
}

export type Task<T> = Generator<Step, T, void>

export function runBlocking<T>(task: Task<T>): T {
  let state = task.next()
  while (!state.done) {
    try {
      state.value.blocking()
    } catch (error) {
      state = task.throw(error)
      continue
    }
    state = task.next()
  }
  return state.value
}

export async function runAsync<T>(task: Task<T>): Promise<T> {
  let state = task.next()
  while (!state.done) {
    state = await state.value.async().then(
      () => task.next(),
      (error) => task.throw(error),
    )
  }
  return state.value
}

/** Like `File.read`. `open` is called only when the read's turn has come, so a waiting read holds no descriptor. */
export function readStep(
  open: () => File,
  target: Bytes,
  position: number,
  length: number,
  mayEndSooner = false,
): Step {
  return {
    blocking: () => open().read(target, position, length, mayEndSooner),
    async: () => inThreadPool(() => open().fetch(target, position, length, mayEndSooner)),
  }
}

/** A pause for the event loop, which a blocking task skips. */
export const pauseStep = (pause: Promise<void>): Step => ({ blocking: ignore, async: () => pause })

/** Waits for a promise. A task that uses this must be run by `runAsync`. */
export function* awaiting<T>(promise: Promise<T>): Task<T> {
  let result: T | undefined
  yield {
    blocking: () => assert(false, 'a blocking task waits for no promise'),
    async async() {
      result = await promise
    },
  }
  return result as T
}

/**
 * Like `Promise.all`, except that under `runBlocking` the tasks run one after another. A failure is thrown only when no
 * task is still running.
 */
export function* all<T extends unknown[]>(tasks: { [I in keyof T]: Task<T[I]> }): Task<T> {
  let results: unknown[] = []
  yield {
    blocking() {
      results = tasks.map(runBlocking)
    },
    async async() {
      const running = tasks.map(runAsync)
      await Promise.allSettled(running)
      results = await Promise.all(running)
    },
  }
  return results as T
}
