// A stand-in for the engine's Timer. Time passes only when a test says so.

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

/** The factory for `vi.mock('…/src/host/clock.ts', …)`. */
export const withFakeTimer = async (importOriginal) => ({ ...(await importOriginal()), Timer: FakeTimer })
