// The write buffer manager, as in RocksDB, limits the memory that the memtables of several stores take together.
// Without it, thirty idle stores would each keep megabytes of writes in memory. It covers the stores of one thread.

import { emptyPool } from '../../memtable/buffer-pool.ts'
import { stopIfIdle } from './worker.ts'

/** With more large memtables than this, each store flushes its own once it has had no write for QUIET_MS. */
const MAX_LARGE_MEMTABLES = 4
const QUIET_MS = 100

export interface ManagedStore {
  readonly isIdle: boolean
  readonly hasLargeMemtable: boolean
  flushIfQuietFor(delayMs: number): void
}

const stores = new Set<ManagedStore>()

export const join = (store: ManagedStore): void => void stores.add(store)
export const mayBeCrowded = (): boolean => stores.size > MAX_LARGE_MEMTABLES

export function leave(store: ManagedStore): void {
  stores.delete(store)
  if (stores.size === 0) stopIfIdle()
}

export function enforceLimit(): void {
  const large = [...stores].filter((store) => store.hasLargeMemtable)
  if (large.length > MAX_LARGE_MEMTABLES) for (const store of large) store.flushIfQuietFor(QUIET_MS)
}

export function emptyPoolIfIdle(): void {
  if ([...stores].every((store) => store.isIdle)) emptyPool()
}
