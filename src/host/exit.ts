// Work that must be done when the process exits. No microtask or callback runs after `process.exit()`, so these tasks
// are synchronous. One 'exit' listener serves all stores, and it is installed only while there is a task.

let exiting = false

export const isExiting = (): boolean => exiting

class Tasks {
  readonly all = new Set<() => void>()

  add(task: () => void): void {
    if (!hasTasks()) process.on('exit', onExit)
    this.all.add(task)
  }

  delete(task: () => void): void {
    this.all.delete(task)
    if (!hasTasks()) process.off('exit', onExit)
  }
}

/** These run in an 'exit' listener. The application's own listeners may run before or after them. */
export const atExit = new Tasks()
/** These run only in `process.exit()`, when every listener has returned. */
export const afterExitListeners = new Tasks()

const hasTasks = (): boolean => atExit.all.size + afterExitListeners.all.size > 0

function onExit(): void {
  exiting = true
  for (const task of atExit.all) task()
  // No event follows the last listener, but `process.exit()` then calls `process.reallyExit`, so we wrap that. In a
  // runtime without it, the remaining tasks are skipped, as they are when the process is killed.
  const host = process as { reallyExit?: (code: number) => void }
  const { reallyExit } = host
  if (reallyExit === undefined) return
  host.reallyExit = (code) => {
    for (const task of afterExitListeners.all) task()
    reallyExit.call(process, code)
  }
}
