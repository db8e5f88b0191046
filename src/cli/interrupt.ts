// Ctrl-C, a kill or a closed terminal during a long write. It becomes an ordinary error, so the command can close the
// store, remove its temporary files and say how far it got.

/** SIGBREAK is Ctrl-Break on Windows. */
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK'] as const

export async function interruptibly<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController()
  const interrupt = (name: string) => controller.abort(new Error(`Interrupted by ${name}.`))
  // Not `once`: under npx, one Ctrl-C arrives twice.
  for (const name of SIGNALS) process.on(name, interrupt)
  try {
    return await work(controller.signal)
  } finally {
    for (const name of SIGNALS) process.off(name, interrupt)
  }
}
