// abstract-level's explicit snapshot, which wraps a snapshot of the engine.

import type { Engine } from '../engine/store.ts'
import type { Snapshot } from '../engine/tree/tree.ts'
import { AbstractSnapshot } from './abstract.ts'

/** abstract-level's declarations leave out the constructor's argument. */
const Base: new (options: object) => AbstractSnapshot = AbstractSnapshot

export class StoreSnapshot extends Base {
  readonly #store: Engine
  readonly #snapshot: Snapshot

  constructor(store: Engine, options: object) {
    super(options)
    this.#store = store
    this.#snapshot = store.openSnapshot()
  }

  static unwrap(store: Engine, option: unknown): Snapshot {
    if (option instanceof StoreSnapshot) {
      // `ref` throws if the snapshot is closed, which includes any from before the store was reopened.
      option.ref()
      option.unref()
      if (option.#store === store) return option.#snapshot
    }
    throw new TypeError("The option 'snapshot' must be a snapshot of this database")
  }

  async _close(): Promise<void> {
    this.#store.closeSnapshot(this.#snapshot)
  }
}

/** The engine's snapshot for the `snapshot` option, if that is given. */
export function snapshotOf(store: Engine, option: unknown): Snapshot | undefined {
  return option === undefined || option === null ? undefined : StoreSnapshot.unwrap(store, option)
}
