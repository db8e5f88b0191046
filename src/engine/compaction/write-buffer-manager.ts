// The writable stores of one thread. They share a worker and spare buffers, and keep few large memtables between them.

import { emptyPool } from '../../memtable/buffer-pool.ts'
import { stopIfIdle } from './worker.ts'

/** With more large memtables than this, each store flushes its own once it has had no write for a moment. */
const LARGE_MEMTABLES = 4

export interface ManagedStore {
  readonly isIdle: boolean
  readonly hasLargeMemtable: boolean
  flushIfQuiet(): void
}

const all = new Set<ManagedStore>()

export const join = (store: ManagedStore): void => void all.add(store)
export const mayBeCrowded = (): boolean => all.size > LARGE_MEMTABLES

export function leave(store: ManagedStore): void {
  all.delete(store)
  if (all.size === 0) stopIfIdle()
}

export function shareMemory(): void {
  const large = [...all].filter((store) => store.hasLargeMemtable)
  if (large.length > LARGE_MEMTABLES) for (const store of large) store.flushIfQuiet()
}

export function emptyPoolIfIdle(): void {
  if ([...all].every((store) => store.isIdle)) emptyPool()
}
