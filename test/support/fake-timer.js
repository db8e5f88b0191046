// Stand-ins for the engine's Timer and clock. A timer fires only when a test says so.

const armed = new Set()

export class FakeTimer {
  constructor(task) {
    this.task = task
  }

  set() {
    armed.add(this)
  }

  cancel() {
    armed.delete(this)
  }
}

export function fireTimers() {
  for (const timer of [...armed]) if (armed.delete(timer)) timer.task()
}

/**
 * Each look at the clock advances it by the same amount. Jobs therefore pause at the same places in every run, and
 * interleave with writes in the same way, however fast the machine is.
 */
let readings = 0
const nowMs = () => ++readings / 8

/** The factory for `vi.mock('…/src/host/clock.ts', …)`. */
export const withFakeTimer = async (importOriginal) => ({ ...(await importOriginal()), Timer: FakeTimer, nowMs })
