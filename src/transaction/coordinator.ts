// Optimistic concurrency control, in the store that holds the lock. A commit is a batch with a condition: every key
// that the transaction read must still have the bytes that it saw, or still be absent. The condition is checked when
// all earlier writes are in the memtable and no later one is, so a transaction that passes is equivalent to one that
// ran entirely at that instant. Comparing values needs no history, so flushes, compactions and a change of leader can't
// affect it.

import type { Entry } from '../bytes/entry.ts'
import type { LookupOptions } from '../engine/read/lookup.ts'
import type { Store } from '../engine/store.ts'
import { StoreError } from '../errors.ts'
import { hashBytes } from '../filters/hash.ts'
import { forEachOperation, type WriteBatch } from '../wal/write-batch.ts'
import { type TransactionId, type TurnRequest, Turns } from './turns.ts'

export interface Commit {
  id: TransactionId
  /** The read set, as the batch that would restore it: a put for each value read, and a deletion for each absent key. */
  reads: WriteBatch
  writes: WriteBatch
}

/** What a transaction needs from the store that holds the lock, which may be in another thread or process. */
export interface Coordinator {
  /** On a conflict, writes nothing and rejects with LEVEL_CONFLICT. On success, ends the transaction's turn. */
  commit(commit: Commit, sync: boolean): Promise<void>
  takeTurn(id: TransactionId, request: TurnRequest): Promise<void>
  endTurn(id: TransactionId): void
}

const BLOCKING: LookupOptions = { fillCache: true, mayWait: false, steps: null }
/** Made once, because an error's stack trace would cost more than the check. Users get an error of their own. */
const CONFLICT = new StoreError('LEVEL_CONFLICT', 'Another write has changed a key that the transaction read.')
const hash = new Int32Array(2)

export function keyHashes(batch: WriteBatch): number[] {
  const hashes: number[] = []
  forEachOperation(batch.operations(), (source, keyStart, keyLength) => {
    hashBytes(source.data, keyStart, keyStart + keyLength, hash, 0)
    hashes.push(hash[0])
  })
  return hashes
}

export class LocalCoordinator implements Coordinator {
  static readonly #ofStore = new WeakMap<Store, LocalCoordinator>()
  readonly turns: Turns
  readonly #store: Store
  #isHolding = false

  private constructor(store: Store) {
    this.#store = store
    this.turns = new Turns((isHolding) => {
      this.#isHolding = isHolding
      store.writable().queue.holdBack = isHolding ? this.holdOn : null
    })
  }

  static of(store: Store): LocalCoordinator {
    const coordinator = LocalCoordinator.#ofStore.get(store) ?? new LocalCoordinator(store)
    LocalCoordinator.#ofStore.set(store, coordinator)
    return coordinator
  }

  commit(commit: Commit, sync: boolean): Promise<void> {
    return this.#store.writable().queue.writeInTurn((batch) => this.addIfValid(batch, commit), sync)
  }

  takeTurn(id: TransactionId, request: TurnRequest): Promise<void> {
    return this.turns.take(id, request)
  }

  endTurn(id: TransactionId): void {
    this.turns.end(id)
  }

  /** Adds the commit's writes to `batch`, or throws. It must be called from `WriteQueue.writeInTurn`. */
  addIfValid(batch: WriteBatch, { id, reads, writes }: Commit): void {
    const { tree, lookups } = this.#store
    if (!this.turns.isEmpty && this.turns.isTaken(keyHashes(writes), id)) throw CONFLICT
    forEachOperation(reads.operations(), (source, keyStart, keyLength, valueLength) => {
      const start = keyStart + keyLength
      const isSame = (entry: Entry | null): boolean => {
        if (entry === null || entry.valueLength !== valueLength) return entry === null && valueLength < 0
        const { valueStart } = entry
        return (
          source.data.compare(entry.source.data, valueStart, valueStart + valueLength, start, start + valueLength) === 0
        )
      }
      if (!lookups.one(tree, source.window(keyStart, start), BLOCKING, isSame)) throw CONFLICT
    })
    batch.addBatch(writes)
    this.turns.end(id)
  }

  /** Returns a promise if a turn delays this plain write, which must then wait for it before it resolves. */
  readonly holdOn = (batch: WriteBatch): Promise<void> | null =>
    this.#isHolding ? this.turns.holdOn(keyHashes(batch)) : null
}
