// An explicit snapshot is a sequence number that compaction has promised to respect.

import type { Store } from '../engine/store.ts'
import { AbstractSnapshot } from './abstract.ts'

/** abstract-level's declarations leave out the constructor's argument. */
const Base: new (options: object) => AbstractSnapshot = AbstractSnapshot

export class StoreSnapshot extends Base {
  readonly #store: Store
  readonly #sequence: number

  constructor(store: Store, options: object) {
    super(options)
    this.#store = store
    this.#sequence = store.openSnapshot()
  }

  /** The sequence number of the `snapshot` option, if there is one. */
  static sequenceOf(store: Store, snapshot: unknown): number | undefined {
    if (snapshot === undefined || snapshot === null) return undefined
    if (snapshot instanceof StoreSnapshot && snapshot.#store === store) return snapshot.#sequence
    // A snapshot from before the store was reopened is closed, and `ref` says so.
    if (snapshot instanceof StoreSnapshot) {
      snapshot.ref()
      snapshot.unref()
    }
    throw new TypeError("The option 'snapshot' must be a snapshot of this database")
  }

  async _close(): Promise<void> {
    this.#store.closeSnapshot(this.#sequence)
  }
}
