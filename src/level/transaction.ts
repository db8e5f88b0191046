// The `transaction` method of databases and sublevels. It checks the arguments, and loads src/transaction/ at its first
// call, so that a program without transactions never does.

import type { Level } from '../transaction/attempt.ts'
import type { Operation } from '../wal/write-batch.ts'
import { notOpen, whenOpen } from './calls.ts'
import { storeOf } from './open-stores.ts'
import { checkTransactionOptions } from './options.ts'
import type { TransactionOptions } from './types.ts'

/** The option that marks a batch as a transaction's commit. Its value writes the batch, if the read set still holds. */
export const COMMIT = Symbol('commit')
export type CommitOption = { [COMMIT]?: (operations: Operation[]) => Promise<void> }

let loaded: typeof import('../transaction/transaction.ts') | undefined

export async function transaction<T>(
  level: object,
  fn: (tx: never) => T,
  options: TransactionOptions | undefined,
): Promise<Awaited<T>> {
  if (typeof fn !== 'function') throw new TypeError("The first argument 'fn' must be a function")
  const { maxRetries, signal, ...batchOptions } = checkTransactionOptions(options)
  const db = level as Level
  const store = () => {
    if (db.status !== 'open') throw notOpen('transaction')
    return storeOf(db.db ?? db)
  }
  const start = async (): Promise<Awaited<T>> => {
    loaded ??= await import('../transaction/transaction.ts')
    const settings = { maxRetries: maxRetries ?? Number.POSITIVE_INFINITY, signal, batchOptions }
    return await loaded.run({ db, store, commitOption: COMMIT }, fn, settings)
  }
  return await whenOpen(db, 'transaction', start, signal)
}
