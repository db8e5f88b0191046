// Runs a transaction: calls its function, commits what that wrote, and after a conflict waits for a turn and starts
// again. The commit goes through `db.batch`, so hooks and events see it exactly as they see a batch.

import { type Engine, Store } from '../engine/store.ts'
import { abortError, StoreError } from '../errors.ts'
import { nowMs } from '../host/clock.ts'
import { type Operation, WriteBatch } from '../wal/write-batch.ts'
import { Attempt, type Level } from './attempt.ts'
import { type Coordinator, keyHashes, LocalCoordinator } from './coordinator.ts'
import { MAX_TURN_KEYS } from './turns.ts'

/** A turn lasts this long, plus LEASE_FACTOR times what the last attempt took, which leaves time for two attempts. */
const MIN_LEASE_MS = 50
const LEASE_FACTOR = 3
/**
 * A transaction that keeps losing in its own turn is losing to plain writes, and holds their writers back. It does so
 * only at this many losses and at each doubling, because the writer may be its own function, which would then wait.
 */
const LOSSES_BEFORE_HOLDING = 4

export interface Context {
  db: Level
  /** Throws if the database is not open. */
  store(): Engine
  /** The option of `db.batch` under which the database finds the function that writes a commit. */
  commitOption: symbol
}

export interface RunOptions {
  maxRetries: number
  signal: AbortSignal | undefined
  /** `sync`, and anything else that is meant for hooks and events. */
  batchOptions: { sync?: boolean | undefined }
}

let lastId = 0

export async function run<T>(context: Context, fn: (tx: never) => T, options: RunOptions): Promise<Awaited<T>> {
  const { maxRetries, signal, batchOptions } = options
  const store = context.store()
  // A shared handle is its own coordinator, since it knows where the leader is.
  const coordinator = store instanceof Store ? LocalCoordinator.of(store) : (store as Engine & Coordinator)
  const id = ++lastId
  const checkMayGoOn = (): void => {
    if (signal?.aborted) throw abortError()
    if (context.store() !== store) throw new StoreError('LEVEL_DATABASE_NOT_OPEN', 'Database was closed')
  }
  let mayHaveTurn = false
  try {
    for (let losses = 1, leaseMs = 0; ; losses++) {
      checkMayGoOn()
      const startMs = nowMs()
      const attempt = new Attempt(context.db, store)
      let result: Awaited<T>
      try {
        result = await unlessAborted(fn(attempt.tx as never), signal)
      } finally {
        void attempt.close()
      }
      checkMayGoOn()
      const lostWrites = await commit(context, coordinator, id, attempt, batchOptions)
      if (lostWrites === null) return result
      if (losses > maxRetries) throw tooManyConflicts(losses)
      checkMayGoOn()

      // An attempt that outlasted its lease may have been waiting for the lease to end, so only the excess counts.
      const tookMs = nowMs() - startMs
      leaseMs = MIN_LEASE_MS + LEASE_FACTOR * (tookMs > leaseMs ? tookMs - leaseMs : tookMs)
      const keys = [...new Set([...keyHashes(lostWrites), ...keyHashes(attempt.reads)])].slice(0, MAX_TURN_KEYS)
      const holdsWriters = losses >= LOSSES_BEFORE_HOLDING && Number.isInteger(Math.log2(losses))
      mayHaveTurn = true
      await unlessAborted(coordinator.takeTurn(id, { keys, leaseMs, holdsWriters }), signal)
    }
  } finally {
    if (mayHaveTurn) coordinator.endTurn(id)
  }
}

/** Resolves to null if the attempt has committed, and otherwise to the writes that a conflict has refused. */
async function commit(
  { db, commitOption }: Context,
  coordinator: Coordinator,
  id: number,
  attempt: Attempt,
  batchOptions: RunOptions['batchOptions'],
): Promise<WriteBatch | null> {
  const writes = new WriteBatch()
  const write = (operations: Operation[]): Promise<void> => {
    writes.addAll(operations)
    return coordinator.commit({ id, reads: attempt.reads, writes }, Boolean(batchOptions.sync))
  }
  try {
    // With no reads this is a plain batch. With no writes it does nothing, since one snapshot is consistent by itself.
    const options = attempt.reads.count === 0 ? batchOptions : { ...batchOptions, [commitOption]: write }
    await db.batch(attempt.operations() as never[], options as object)
    return null
  } catch (error) {
    if (error instanceof StoreError && error.code === 'LEVEL_CONFLICT') return writes
    throw error
  }
}

function unlessAborted<T>(work: T, signal: AbortSignal | undefined): T | Promise<Awaited<T>> {
  if (signal === undefined) return work
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(abortError())
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort)
    void Promise.resolve(work)
      .then(resolve, reject)
      .then(() => signal.removeEventListener('abort', abort))
  })
}

function tooManyConflicts(attempts: number): StoreError {
  const cause = `The transaction conflicted with other writes in ${attempts === 1 ? 'its one attempt' : `all ${attempts} attempts`}`
  return new StoreError('LEVEL_CONFLICT', `${cause}, and wrote nothing. Raise maxRetries, or leave it out.`)
}
