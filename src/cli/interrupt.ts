// Ctrl-C during a long write. It becomes an ordinary error, so the command can close the store and say how far it got.

const SIGNALS = ['SIGINT', 'SIGTERM'] as const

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
