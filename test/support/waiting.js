// Holding work up, and telling that it is held up, without a clock.

import { setImmediate } from 'node:timers/promises'
import { onTestFinished } from 'vitest'

/** Holds up whoever awaits `passed`. Make it after the store: it then opens first if the test fails. */
export function gate() {
  let open
  const passed = new Promise((resolve) => {
    open = resolve
  })
  onTestFinished(() => open())
  return { passed, open }
}

/** Lets all the work that a file system in memory can do get done. */
export async function turns(count = 20) {
  for (let turn = 0; turn < count; turn++) await setImmediate()
}

/** Whether a promise is still unsettled after the rest of the work is done. */
export const isHeldUp = (promise) => Promise.race([promise.then(() => false), turns().then(() => true)])
