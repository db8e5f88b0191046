// Runs a transaction: calls its function, and commits the function's writes. After a conflict, it waits for a turn (see
// turns.ts) and starts again. The commit goes through `db.batch`, so hooks and events see it as they see any batch.

import { type Engine, Store } from '../engine/store.ts'
import { abortError, StoreError } from '../errors.ts'
import { nowMs } from '../host/clock.ts'
import { type Operation, WriteBatch } from '../wal/write-batch.ts'
import { Attempt, type Level } from './attempt.ts'
import { type Coordinator, keyHashes, LocalCoordinator } from './coordinator.ts'
import { MAX_TURN_KEYS } from './turns.ts'

/** A turn lasts this long, plus LEASE_FACTOR times the duration of the last attempt, so two attempts fit in it. */
const MIN_LEASE_MS = 50
const LEASE_FACTOR = 3
/**
 * A transaction that conflicts even during its own turn must be conflicting with plain writes, so its next turn delays
 * those. It does that only after 4, 8, 16, ... conflicts, because the plain write may come from the transaction's own
 * function, which then has to wait until the turn expires.
 */
const LOSSES_BEFORE_HOLDING = 4

export interface Context {
  db: Level
  /** Throws if the database is not open. */
  store(): Engine
  /** The key of a private option of `db.batch`. Its value is a function that replaces the ordinary write. */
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
  // A shared handle implements Coordinator itself, by forwarding each call to the leader.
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

      // An attempt that outlasted its lease may have spent that time waiting for the lease to expire. Only the excess
      // counts, or each lease would be longer than the one before.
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

/** Resolves to null if the attempt has committed. After a conflict, it resolves to the writes that were refused. */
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
  const when = attempts === 1 ? 'its only attempt' : `all ${attempts} attempts`
  const problem = `The transaction conflicted with other writes in ${when}, and wrote nothing.`
  return new StoreError('LEVEL_CONFLICT', `${problem} Raise maxRetries, or omit it to retry without a limit.`)
}
